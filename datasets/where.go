package datasets

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
)

const whereKey, deriveKey = "data.where", "data.derive."

// A shaping is the expressions of the options.
type shaping struct {
	derived map[string]*expr.Node
	inputs  []string // the names that those use
	// The parts of data.where that are joined by "and". Late ones use a condition, and so wait for its unit.
	early, late []*expr.Node
	where       *expr.Node
	tests       map[string]*expr.Node // of the wants that are tests of labels
	comparisons []rule                // of a column with a text, whose spelling is checked
}

func namesIn(nodes ...*expr.Node) (names []string) {
	for _, n := range nodes {
		for _, use := range n.Names() {
			names = append(names, use.Text)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// parseShaping reads the expressions. It turns each part of data.where that is about an outcome into a rule.
func (o *Options) parseShaping(wants []Want, report *LoadReport) (*shaping, error) {
	s := &shaping{derived: map[string]*expr.Node{}, tests: map[string]*expr.Node{}}
	for _, want := range wants {
		if !want.IsTest {
			continue
		}
		n, err := expr.Parse(want.Name)
		if err != nil || !n.IsCall("==", "!=") || n.Names() == nil {
			return nil, fmt.Errorf("%s: %s is no comparison of a column", want.Key, want.Name)
		}
		s.tests[want.Name] = n
		s.noteComparisons(want.Key, n)
	}
	for _, name := range slices.Sorted(maps.Keys(o.Derive)) {
		n, err := expr.Parse(o.Derive[name])
		if err != nil {
			return nil, fmt.Errorf("data.derive.%s: %w", name, err)
		}
		s.derived[name] = n
		s.noteComparisons(deriveKey+name, n)
	}
	s.inputs = namesIn(slices.Collect(maps.Values(s.derived))...)
	if o.Where == "" {
		return s, nil
	}
	whole, err := expr.Parse(o.Where)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", whereKey, err)
	}
	s.where = whole
	s.noteComparisons(whereKey, whole)
	for _, test := range conjuncts(whole) {
		uses := func(role Role) int {
			return slices.IndexFunc(
				test.Names(),
				func(n *expr.Node) bool { return wantNamed(wants, n.Text).Role == role },
			)
		}
		switch outcome := uses(Outcome); {
		case outcome >= 0:
			if err := o.keepBy(test, wantNamed(wants, test.Names()[outcome].Text), report); err != nil {
				return nil, fmt.Errorf("%s: %w", whereKey, err)
			}
		case uses(Condition) >= 0:
			s.late = append(s.late, test)
		default:
			s.early = append(s.early, test)
		}
	}
	return s, nil
}

func (s *shaping) noteComparisons(key string, whole *expr.Node) {
	whole.Walk(func(n *expr.Node) {
		if !n.IsCall("==", "!=") {
			return
		}
		for i, name := range n.Args {
			if other := n.Args[1-i]; name.Kind == expr.Name && other.Kind == expr.Text {
				s.comparisons = append(
					s.comparisons, rule{key: key, column: name.Text, match: Match{Texts: []string{other.Text}}},
				)
			}
		}
	})
}

func conjuncts(n *expr.Node) []*expr.Node {
	if n.IsCall("and") {
		return append(conjuncts(n.Args[0]), conjuncts(n.Args[1])...)
	}
	return []*expr.Node{n}
}

// keepBy adds the rule that a test of an outcome amounts to, so that simulated trials can pass it too.
func (o *Options) keepBy(test *expr.Node, outcome Want, report *LoadReport) error {
	window, isSimple := windowOf(test, outcome)
	earlier, has := o.Keep[outcome.Name]
	const mostSeconds = 10
	switch {
	case !isSimple:
		return test.Pos.Errorf(
			"%s is an outcome, and simulated trials could not be put through this test; "+
				`compare it with a number, and join that to the rest with "and". `+
				"To leave out rows that lack it, set data.drop_missing = [%[1]q]",
			outcome.Name,
		)
	case has && (!earlier.IsRange || !window.IsRange):
		return test.Pos.Errorf("%s is selected twice; keep one of the two", outcome.Name)
	case outcome.IsLatency && (window.Min > 1e-6 && window.Min < 1 || window.Max > 0 && window.Max < mostSeconds):
		return test.Pos.Errorf("%s is in ms here, whatever the file's unit; give the limit in ms", outcome.Name)
	case has:
		window.Min = max(window.Min, earlier.Min)
		window.Max = min(window.Max, earlier.Max)
	}
	o.Keep = with(o.Keep, outcome.Name, window)
	report.imply(outcome, window)
	return nil
}

func with(rules map[string]Match, name string, m Match) map[string]Match {
	more := map[string]Match{}
	maps.Copy(more, rules)
	more[name] = m
	return more
}

func windowOf(test *expr.Node, outcome Want) (window Match, isSimple bool) {
	isChoice := !outcome.IsLatency && outcome.Unit == ""
	switch {
	case test.Kind == expr.Name:
		return Match{Numbers: []float64{1}}, isChoice
	case test.IsCall("not") && test.Args[0].Kind == expr.Name:
		return Match{Numbers: []float64{0}}, isChoice
	case !test.IsCall("<", "<=", ">", ">=", "=="):
		return window, false
	}
	name, limit, isLower := test.Args[0], test.Args[1], test.IsCall(">", ">=")
	if name.Kind != expr.Name {
		name, limit, isLower = limit, name, !isLower
	}
	if name.Kind != expr.Name || limit.Names() != nil {
		return window, false
	}
	value, err := newEvaluation(nil, nil, limit).column(limit, 1)
	if err != nil || math.IsNaN(value.Cells[0]) {
		return window, false
	}
	x := value.Cells[0]
	window = Match{IsRange: true, Min: -math.MaxFloat64, Max: math.MaxFloat64} // JSON has no infinity
	end := &window.Max
	if isLower {
		end = &window.Min
	}
	switch {
	case test.IsCall("=="):
		return Match{Numbers: []float64{x}}, isChoice
	case test.IsCall("<=", ">="):
		*end = x
	default:
		*end = math.Nextafter(x, -*end)
	}
	return window, true
}

// selectWhere drops the rows that fail any of some tests.
func (f *file) selectWhere(tests []*expr.Node) error {
	for _, test := range tests {
		results, err := f.evaluate(source{whereKey, f.shaping.where}, test, f.raw, nil)
		if err != nil {
			return err
		}
		passed := results.Cells
		for row, x := range passed {
			if i, isText := rawfile.TextIndex(x); isText && !f.dropped[row] {
				return fmt.Errorf(
					"%s: %s needs a number where it finds %.60q; list that in data.missing, or compare it with text",
					f.Where(row), whereKey, results.Texts[i],
				)
			}
		}
		count := f.drop(whereKey, func(row int) bool { return !expr.IsTrue(passed[row]) })
		f.report.allow(fmt.Sprintf("%s: %s removes no row", whereKey, test), count > 0)
	}
	return nil
}

// keepFirsts drops each row that agrees with an earlier one in all the columns of data.first_of.
func (f *file) keepFirsts() {
	if f.options.FirstOf == nil {
		return
	}
	var columns []*rawfile.Column
	for _, name := range f.options.FirstOf {
		columns = append(columns, f.raw[name])
	}
	seen := map[string]bool{}
	var key, last []byte
	count := f.drop("data.first_of", func(row int) bool {
		key, last = last[:0], key
		for _, c := range columns {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(c.Cells[row]))
		}
		if bytes.Equal(key, last) || seen[string(key)] {
			return true
		}
		seen[string(key)] = true
		return false
	})
	f.report.allow("data.first_of removes no row", count > 0)
}
