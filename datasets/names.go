package datasets

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// plain reduces a name to its lower-case letters and digits.
func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFC.String(name))
}

// A sought name is one that a column is looked for by, with its plain form and those of its aliases.
type sought struct {
	name           string
	plain, aliases []string
}

func newSought(name string, aliases []string) sought {
	s := sought{name: name, plain: []string{plain(name)}}
	for _, alias := range aliases {
		s.aliases = append(s.aliases, plain(alias))
	}
	return s
}

// A heading is a column's name, with its plain forms with and without a unit.
type heading struct{ name, whole, bare string }

func headingsOf(header []string) []heading {
	const mostBytes = 200 // of a name
	all := make([]heading, len(header))
	for i, name := range header {
		if len(name) < mostBytes {
			bare, _ := rawfile.SplitUnit(name)
			all[i] = heading{name, plain(name), plain(bare)}
		}
	}
	return all
}

// among returns the columns that fit best: exactly, else apart from case, spacing and unit, else through an alias.
func (s sought) among(headings []heading) (found []int) {
	loosely := func(names []string) func(heading) bool {
		return func(h heading) bool {
			return h.whole != "" && slices.Contains(names, h.whole) || h.bare != "" && slices.Contains(names, h.bare)
		}
	}
	for _, fits := range []func(heading) bool{
		func(h heading) bool { return h.name == s.name }, loosely(s.plain), loosely(s.aliases),
	} {
		for i, h := range headings {
			if fits(h) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

func matches(header []string, name string, aliases []string) []int {
	return newSought(name, aliases).among(headingsOf(header))
}

// source returns the name and aliases under which a wanted column is looked for, and whether
// the fit file chose them.
func (o *Options) source(want Want) (name string, aliases []string, chosen bool) {
	if want.list != "" {
		return want.list, want.Aliases, false
	}
	name, chosen = o.Columns[want.Name]
	if chosen {
		return name, nil, true
	}
	return want.Name, want.Aliases, false
}

// locate returns the column of the header that holds what is wanted, or -1.
func (o *Options) locate(header []string, want Want) (int, error) {
	name, aliases, chosen := o.source(want)
	found := matches(header, name, aliases)
	if !chosen { // a column that the fit file gives to another name is not guessed for this one
		found = slices.DeleteFunc(found, func(i int) bool {
			for _, taken := range o.Columns {
				if taken == header[i] && taken != name {
					return true
				}
			}
			return false
		})
	}
	switch {
	case chosen && name == "" && !want.Required, want.standsInFor != "" && len(found) > 1 && want.Key == "":
		return -1, nil
	case name == "?":
		return -1, fmt.Errorf(
			"data.columns.%s is still \"?\"; put the column's name there (its columns: %s)", want.Name,
			suggest.List(header),
		)
	case len(found) > 0 && want.SetElsewhere != "":
		return -1, fmt.Errorf(
			`it has a column %q, and %s sets %s too; remove that key, `+
				`or ignore the column with data.columns = { %s = "" }`,
			header[found[0]], want.SetElsewhere, want.Name, want.Name,
		)
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1 && header[found[0]] == header[found[1]]:
		return -1, fmt.Errorf("two columns are named %q; rename one", header[found[0]])
	case len(found) > 1:
		return -1, fmt.Errorf("both %q and %q could be %s; choose with data.columns = { %s = %q }",
			header[found[0]], header[found[1]], want.Name, want.Name, header[found[0]])
	case chosen:
		return -1, fmt.Errorf("data.columns.%s: %w", want.Name, suggest.Unknown("column", name, header))
	case want.Key != "" && (want.Role >= Label || !want.Required):
		return -1, fmt.Errorf("%s: %w", want.Key, suggest.Unknown("column", name, header))
	case want.Required:
		return -1, fmt.Errorf(
			"it has no column for %s; name it with %s (its columns: %s)", want.Name,
			entry("columns", want.Name, quoted(guessName(header, want))), suggest.List(header),
		)
	}
	return -1, nil
}
