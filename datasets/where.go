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

const whereKey = "data.where"

// A shaping is the expressions of the options.
type shaping struct {
	derived map[string]*expr.Node
	inputs  []string // the names that those use
	// The parts of data.where that are joined by "and". Late ones use a condition, and so wait for its unit.
	early, late []*expr.Node
	comparisons []rule // of a column with a text, whose spelling is checked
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
	s := &shaping{derived: map[string]*expr.Node{}}
	for _, name := range slices.Sorted(maps.Keys(o.Derive)) {
		n, err := expr.Parse(o.Derive[name])
		if err != nil {
			return nil, fmt.Errorf("data.derive.%s: %w", name, err)
		}
		s.derived[name] = n
		s.noteComparisons("data.derive."+name, n)
	}
	s.inputs = namesIn(slices.Collect(maps.Values(s.derived))...)
	if o.Where == "" {
		return s, nil
	}
	whole, err := expr.Parse(o.Where)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", whereKey, err)
	}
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
		if n.IsCall("==", "!=") && n.Args[0].Kind == expr.Name && n.Args[1].Kind == expr.Text {
			s.comparisons = append(
				s.comparisons,
				rule{key: key, column: n.Args[0].Text, match: Match{Texts: []string{n.Args[1].Text}}},
			)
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
	values, err := (&evaluation{}).of(limit, 0, 1)
	if err != nil || math.IsNaN(values[0]) {
		return window, false
	}
	x := values[0]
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
		e := f.newEvaluation(f.raw, nil)
		passed, err := e.column(test, f.Rows)
		if err != nil {
			return fmt.Errorf("%s: %w", whereKey, err)
		}
		for row, x := range passed {
			if i, isText := rawfile.TextIndex(x); isText && !f.dropped[row] {
				return fmt.Errorf(
					"%s: %s needs a number where it finds %.60q; list that in data.missing, or compare it with text",
					f.Where(row), whereKey, e.texts[i],
				)
			}
		}
		f.drop(whereKey, func(row int) bool { return !expr.IsTrue(passed[row]) })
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
	f.drop("data.first_of", func(row int) bool {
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
}
