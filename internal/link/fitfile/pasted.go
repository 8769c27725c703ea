package fitfile

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// A cure is printed in full, as data.columns = { ... }. Pasted under some [table], TOML makes it a key of that
// table. It is moved to where it belongs, and takes the place of what was there.

// curable lists the keys under [data] that cures name.
var curable = []string{
	"columns", "confirm", "deadline", "decimal", "delimiter", "derive", "drop", "drop_missing", "encoding",
	"header_line", "keep", "levels", "missing", "names", "not_missing", "sheet", "skip", "subject", "units",
	"variable", "where",
}

var cureLine = regexp.MustCompile(`^\s*(data|parameters|objective)\.\w+\s*=`)

// mostRepeated bounds how often a file is decoded again.
const mostRepeated = 100

// decode reads TOML with cures in it. One cure often leads to another for the same key, which TOML forbids. Such
// a line is read by itself, and merged after the rest.
func (f *File) decode(text string) (map[string]any, error) {
	lines := strings.Split(text, "\n")
	var repeated []map[string]any
	for {
		var content, cure map[string]any
		err := toml.Unmarshal([]byte(strings.Join(lines, "\n")), &content)
		if err == nil {
			f.movePasted(content)
			for _, cure := range repeated {
				f.movePastedFrom(cure, content)
			}
			return content, nil
		}
		var where *toml.DecodeError
		if !errors.As(err, &where) {
			return nil, err
		}
		number, _ := where.Position()
		isRepeat := strings.Contains(err.Error(), "already") && number >= 1 && number <= len(lines)
		if isRepeat && len(repeated) < mostRepeated {
			cure = cureIn(lines[number-1])
		}
		if cure == nil {
			return nil, fmt.Errorf(
				`line %d is not valid TOML (%s); write it like key = "text" or key = 1.5`, number,
				strings.TrimPrefix(err.Error(), "toml: "),
			)
		}
		repeated = append(repeated, cure)
		lines[number-1] = ""
	}
}

// cureIn returns the content of a line that is a whole cure, or nil.
func cureIn(line string) (cure map[string]any) {
	match := cureLine.FindStringSubmatch(line)
	if match == nil || toml.Unmarshal([]byte(line+"\n"), &cure) != nil {
		return nil
	}
	if keys, _ := cure[match[1]].(map[string]any); !isPasted(match[1], keys) {
		return nil
	}
	return cure
}

func (f *File) movePasted(top map[string]any) {
	for _, name := range slices.Sorted(maps.Keys(top)) {
		f.movePastedFrom(top[name], top)
	}
}

func (f *File) movePastedFrom(content any, top map[string]any) {
	items, _ := content.([]any)
	for _, item := range items {
		f.movePastedFrom(item, top)
	}
	table, _ := content.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(table)) {
		inner, _ := table[name].(map[string]any)
		if len(inner) == 0 || !isPasted(name, inner) {
			f.movePastedFrom(table[name], top)
			continue
		}
		delete(table, name)
		if top[name] == nil {
			top[name] = map[string]any{}
		}
		if home, isTable := top[name].(map[string]any); isTable {
			f.merge(name, home, inner)
		}
	}
}

// isPasted tells a cure from a column or a parameter that happens to be named data or parameters.
func isPasted(name string, table map[string]any) bool {
	if name == "objective" {
		return len(table) == 1 && table["kind"] != nil
	}
	for key, content := range table {
		_, isTable := content.(map[string]any)
		isOwnKey := slices.Contains([]string{"min", "max", "start", "values", "by", "formula", "prior", "same_as"}, key)
		if name == "data" && !slices.Contains(curable, key) || name == "parameters" && isOwnKey && !isTable {
			return false
		}
	}
	return name == "data" || name == "parameters"
}

func (f *File) merge(prefix string, home, pasted map[string]any) {
	for _, key := range slices.Sorted(maps.Keys(pasted)) {
		old, hadTable := home[key].(map[string]any)
		entries, isTable := pasted[key].(map[string]any)
		earlier, hadList := home[key].([]any)
		items, isList := pasted[key].([]any)
		switch {
		case hadTable && isTable:
			for _, name := range slices.Sorted(maps.Keys(entries)) {
				if codes := bothCodes(old[name], entries[name]); prefix == "data" && key == "missing" && codes != nil {
					old[name] = codes
					continue
				}
				f.replace(prefix+"."+key+"."+name, old, name, entries[name])
			}
		case hadList && isList && key != "names":
			home[key] = append(earlier, items...)
		case prefix == "data" && isTable && home[key] != nil: // it was given once for all columns
			entries[""] = home[key]
			home[key] = entries
		default:
			f.replace(prefix+"."+key, home, key, pasted[key])
		}
	}
}

// bothCodes joins two settings of a column's codes for no value, or returns nil if they cannot be joined. Were the
// later to replace the earlier, a column with two kinds of code would call for each cure in turn, without end.
func bothCodes(earlier, later any) map[string]any {
	if earlier == nil {
		return nil
	}
	both := map[string]any{}
	for _, codes := range []any{earlier, later} {
		table, isTable := codes.(map[string]any)
		if !isTable {
			table = map[string]any{"values": codes}
		}
		for key, content := range table {
			switch key {
			case "min", "max":
				if both["min"] != nil && table["min"] == nil || both["max"] != nil && table["max"] == nil {
					return nil // two open ranges are not one
				}
				both[key] = content
			case "values":
				items, isList := content.([]any)
				if !isList {
					items = []any{content}
				}
				known, _ := both[key].([]any)
				both[key] = append(known, items...)
			default:
				return nil
			}
		}
	}
	return both
}

func (f *File) replace(fullKey string, table map[string]any, key string, content any) {
	if table[key] != nil {
		f.notes = append(f.notes, fullKey+" is set twice, and the last line that names it in full holds")
	}
	table[key] = content
}
