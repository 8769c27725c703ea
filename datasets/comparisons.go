package datasets

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
)

// A tally is what one comparison met, in the rows where both of its sides had a value.
type tally struct {
	rows, equal int
	pairs       map[[2]uint64]int // the first mostSeen that differ
}

func (t *tally) add(a, b float64, isEqual bool) {
	t.rows++
	if isEqual {
		t.equal++
		return
	}
	pair := [2]uint64{math.Float64bits(a), math.Float64bits(b)}
	if len(t.pairs) < mostSeen || t.pairs[pair] > 0 {
		t.pairs[pair]++
	}
}

// unequal returns how often each text on the left met each other one on the right.
func (e *evaluation) unequal(t *tally) map[string]map[string]int {
	met := map[string]map[string]int{}
	for pair, count := range t.pairs {
		left, right := e.made.Text(math.Float64frombits(pair[0])), e.made.Text(math.Float64frombits(pair[1]))
		if met[left] == nil {
			met[left] = map[string]int{}
		}
		met[left][right] += count
	}
	return met
}

// A source is an expression, with where it was given.
type source struct {
	key   string
	whole *expr.Node
}

// with words the cure in which one part of the expression is written otherwise.
func (s source) with(part *expr.Node, text string) string {
	better, err := expr.Parse(text)
	if err != nil { // a label has both kinds of quote
		return "write " + text
	}
	before := *part
	defer func() { *part = before }()
	*part = *better
	if name, isDerived := strings.CutPrefix(s.key, deriveKey); isDerived {
		return "set " + entry("derive", name, quoted(s.whole.String()))
	} else if s.key == whereKey {
		return fmt.Sprintf("set %s = %s", whereKey, quoted(s.whole.String()))
	}
	return "write " + s.whole.String()
}

// evaluate works out a part of an expression, and checks that its comparisons can be true.
func (f *file) evaluate(
	from source, part *expr.Node, columns map[string]*rawfile.Column, missing map[string]Match,
) (*rawfile.Column, error) {
	for _, name := range namesIn(part) {
		if columns[name] == nil {
			return nil, fmt.Errorf("%s: the column for %s is not read; correct data.columns", from.key, name)
		}
		f.report.see(name, columns[name])
	}
	e := newEvaluation(columns, missing, part)
	made, err := e.column(part, f.Rows)
	part.Walk(func(n *expr.Node) {
		if counts := e.tallies[n]; counts != nil && err == nil {
			err = f.checkComparison(from, n, counts, e.unequal(counts))
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", from.key, err)
	}
	return made, nil
}

// leastCompared rows without one match are no chance: with two responses it is 1 in 1000.
const leastCompared = 10

func (f *file) checkComparison(from source, n *expr.Node, counts *tally, met map[string]map[string]int) error {
	left, right := n.Args[0], n.Args[1]
	if slices.ContainsFunc(namesIn(n), f.options.isConfirmed) {
		return nil
	}
	f.report.expect(fmt.Sprintf("%s: in no row is %s equal to %s", from.key, left, right), counts.equal > 0)
	if left.Names() == nil || right.Names() == nil {
		return nil
	}
	confirm := toConfirm(Want{Name: left.Names()[0].Text})
	lefts, rights := slices.Sorted(maps.Keys(met)), map[string]bool{}
	for _, a := range lefts {
		for _, b := range slices.Sorted(maps.Keys(met[a])) {
			rights[b] = true
			if strings.EqualFold(a, b) {
				folded := fmt.Sprintf("lower(%s) %s lower(%s)", left, n.Text, right)
				return fmt.Errorf(
					"%s compares %q with %q, which differ only in case and so are not equal; %s. %s",
					n, a, b, from.with(n, folded), confirm,
				)
			}
		}
	}
	shareValues := counts.equal > 0 || slices.ContainsFunc(lefts, func(a string) bool { return rights[a] })
	isSafeguard := from.key == whereKey && n.IsCall("!=")
	if shareValues || isSafeguard || counts.rows < leastCompared {
		return nil
	}
	cure := "Code them alike"
	if len(lefts) <= mostListed {
		cure = "If each value stands for the one that it meets most often, " + from.with(left, translation(left, met))
	}
	return fmt.Errorf(
		"%s (%s) and %s (%s) share no value, so they are never equal. %s. %s",
		left, listed(lefts), right, listed(slices.Sorted(maps.Keys(rights))), cure, confirm,
	)
}

// translation writes an expression that turns each value into the one that it met most often.
func translation(n *expr.Node, met map[string]map[string]int) string {
	text := "none"
	for _, value := range slices.Backward(slices.Sorted(maps.Keys(met))) {
		text = fmt.Sprintf("if(%s == %s, %s, %s)", n, literal(value), literal(byCount(met[value])[0]), text)
	}
	return text
}

// byCount lists values with the commonest first.
func byCount(counts map[string]int) []string {
	return slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
}
