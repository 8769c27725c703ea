package group

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// word finds a number, so as to pass over its exponent, or else a name.
var word = regexp.MustCompile(`[0-9.]+(?:[eE][-+]?[0-9]+)?|[\pL_][\pL\pN_]*`)

// prefix is put before the index of a mention, to make it a name.
const prefix = "mention"

// parseContrast reads an expression of quantities, such as v[cue=valid] - v[cue=invalid]. A factor that a mention
// leaves out is averaged over, at the levels that the other mentions have too.
func parseContrast(name, text string, all []*quantity) (contrast, error) {
	c := contrast{Contrast: result.Contrast{Kind: result.Named, Name: name, Of: text}}
	plain, mentions, err := replaceMentions(text, all)
	if err != nil {
		return c, err
	}
	tree, err := parse(plain)
	if err != nil {
		return c, err
	}
	c.isSubtraction = tree.Kind == expr.Call && tree.Text == "-"
	unmatched, err := match(mentions)
	if err != nil {
		return c, err
	}
	for _, m := range mentions {
		for _, q := range m.of {
			if !slices.Contains(c.of, q) {
				c.of = append(c.of, q)
			}
		}
	}
	for _, q := range all {
		if slices.Contains(unmatched, q) && !slices.Contains(c.of, q) {
			c.Unmatched = strings.TrimPrefix(c.Unmatched+", "+q.Name, ", ")
		}
	}
	if c.of == nil {
		return c, fmt.Errorf("it names no free parameter; write one such as %s", suggest.List(namesOf(all)))
	}
	evaluate := func(means []float64) ([]float64, error) {
		return tree.Evaluate(1, func(n *expr.Node) ([]float64, error) {
			if n.Kind != expr.Name {
				return nil, nil
			}
			index, err := strconv.Atoi(strings.TrimPrefix(n.Text, prefix))
			sum := 0.0
			for _, q := range mentions[index].of {
				sum += means[slices.Index(c.of, q)]
			}
			return []float64{sum / float64(len(mentions[index].of))}, err
		})
	}
	c.value = func(means []float64) float64 {
		if value, err := evaluate(means); err == nil {
			return value[0]
		}
		return math.NaN()
	}
	_, err = evaluate(make([]float64, len(c.of)))
	return c, withoutPlace(err)
}

func parse(text string) (*expr.Node, error) {
	parser, err := expr.NewParser(text)
	if err != nil {
		return nil, withoutPlace(err)
	}
	tree, err := parser.Expression()
	if err == nil && parser.Peek().Kind > expr.Newline {
		err = parser.Unexpected("the end")
	}
	if err == nil {
		err = tree.CheckPlain()
	}
	return tree, withoutPlace(err)
}

// withoutPlace leaves out what is of the text with its mentions replaced.
func withoutPlace(err error) error {
	var mistake *expr.Error
	if errors.As(err, &mistake) {
		return errors.New(regexp.MustCompile(prefix+`[0-9]+`).ReplaceAllString(mistake.Message, "a parameter"))
	}
	return err
}

func namesOf(all []*quantity) (names []string) {
	for _, q := range all {
		names = append(names, q.Name)
	}
	return names
}

func replaceMentions(text string, all []*quantity) (plain string, mentions []*mention, err error) {
	var out strings.Builder
	for place := word.FindStringIndex(text); place != nil; place = word.FindStringIndex(text) {
		name := text[place[0]:place[1]]
		out.WriteString(text[:place[0]])
		text = text[place[1]:]
		own := slices.DeleteFunc(slices.Clone(all), func(q *quantity) bool { return q.family != name })
		isCall := strings.HasPrefix(strings.TrimSpace(text), "(")
		switch {
		case len(own) > 0:
			m := &mention{of: own}
			if text, err = m.narrow(text); err != nil {
				return "", nil, err
			}
			fmt.Fprint(&out, prefix, len(mentions))
			mentions = append(mentions, m)
		case isCall || strings.ContainsAny(name[:1], "0123456789."):
			out.WriteString(name)
		default:
			return "", nil, suggest.Unknown("free parameter", name, namesOf(all))
		}
	}
	return out.String() + text, mentions, nil
}

// narrow keeps the quantities at the levels that a text begins with, and returns the rest of it. Labels may hold
// commas and brackets, so each is matched against those that exist.
func (m *mention) narrow(text string) (string, error) {
	for all, isOpen := m.of, false; isOpen || strings.HasPrefix(text, "["); {
		text = strings.TrimLeft(text[1:], " ")
		var factor, level, rest string
		for _, q := range m.of {
			for k, name := range q.factors {
				if after, has := cutLevel(text, name, q.levels[k]); has && (rest == "" || len(after) < len(rest)) {
					factor, level, rest = name, q.levels[k], after
				}
			}
		}
		if rest == "" {
			return "", fmt.Errorf(
				"%s has no level like [%s; write one of %s", all[0].family, text, suggest.List(namesOf(all)),
			)
		}
		m.named = append(m.named, factor)
		m.of = slices.DeleteFunc(slices.Clone(m.of), func(q *quantity) bool {
			k := slices.Index(q.factors, factor)
			return k < 0 || q.levels[k] != level
		})
		if text, isOpen = rest, rest[0] == ','; !isOpen {
			text = rest[1:]
		}
	}
	return text, nil
}

// cutLevel returns what follows factor=level, from its comma or bracket on.
func cutLevel(text, factor, level string) (rest string, has bool) {
	for _, part := range []string{factor, "=", level} {
		if text, has = strings.CutPrefix(text, part); !has {
			return "", false
		}
		text = strings.TrimLeft(text, " ")
	}
	return text, strings.HasPrefix(text, ",") || strings.HasPrefix(text, "]")
}
