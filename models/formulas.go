package models

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// Formulas make some of a model's parameters functions of conditions and of other parameters.
type Formulas struct {
	// Of has an expression for each such parameter, in that parameter's unit. A name in it that is no
	// parameter or condition becomes a condition, which the data must have.
	Of map[string]string `json:"of"`
	// Added are the new parameters that they use.
	Added []Parameter `json:"added,omitempty"`
	// ComparesLabels lets two columns that are compared with each other hold text. A comparison with a text always
	// does. Either becomes a condition that is named by the comparison, and is 1 or 0.
	ComparesLabels bool `json:"compares_labels,omitempty"`
}

// WithFormulas returns the model with the formulas in place of those parameters. A trial on which a
// formula leaves the parameter's Limits counts as invalid.
func (s *Setup) WithFormulas(formulas Formulas) (*Setup, error) {
	m := &formulaModel{inner: s, spec: s.Spec, nodes: map[string]*expr.Node{}}
	isReplaced := func(name string) bool { return formulas.Of[name] != "" }
	m.spec.Parameters = slices.DeleteFunc(slices.Concat(s.Parameters, formulas.Added), func(p Parameter) bool {
		return isReplaced(p.Name)
	})
	for i, p := range m.spec.Parameters {
		if isReplaced(p.SameAs) {
			m.spec.Parameters[i].SameAs = ""
		}
	}
	m.spec.Conditions = slices.Clone(s.Conditions)
	for _, name := range slices.Sorted(maps.Keys(formulas.Of)) {
		_, err := s.Parameter(name)
		if err == nil {
			m.nodes[name], err = expr.Parse(formulas.Of[name])
		}
		if err == nil {
			err = m.takeOutTests(m.nodes[name], formulas.ComparesLabels)
		}
		if err == nil {
			err = m.declareUses(m.nodes[name], isReplaced)
		}
		if err != nil {
			return nil, fmt.Errorf("parameters.%s.formula: %w", name, err)
		}
	}
	m.spec.Teachers = m.teachers()
	variant := s.Variant
	variant.Free = slices.DeleteFunc(slices.Clone(variant.Free), isReplaced)
	return &Setup{Spec: m.spec, Model: m, Variant: variant, Formulas: &formulas}, nil
}

// base returns the setup without its formulas.
func (s *Setup) base() *Setup {
	if m, has := s.Model.(*formulaModel); has {
		return m.inner
	}
	return s
}

type formulaModel struct {
	inner *Setup
	spec  Spec
	nodes map[string]*expr.Node
	used  []string // the conditions that the formulas read
}

func (m *formulaModel) declareUses(formula *expr.Node, isReplaced func(string) bool) error {
	known := &Setup{Spec: m.spec}
	for _, use := range formula.Names() {
		_, noParameter := known.Parameter(use.Text)
		_, noOutcome := known.Outcome(use.Text)
		condition, noCondition := known.Condition(use.Text)
		switch {
		case isReplaced(use.Text):
			return use.Pos.Errorf(
				"%s has a formula, so a formula cannot use it; add a new parameter, such as %s0", use.Text, use.Text,
			)
		case noOutcome == nil || condition.List != nil:
			return use.Pos.Errorf(
				"%s is not one number that is known before a trial; use a column of the design", use.Text,
			)
		case noParameter == nil:
			continue
		case noCondition != nil:
			m.spec.Conditions = append(m.spec.Conditions, Condition{
				Name:     use.Text,
				Meaning:  "a column that a formula reads",
				Required: true,
				Binned:   m.spec.Source != "",
			})
		}
		m.used = append(m.used, use.Text)
	}
	return refuseText(formula)
}

func (m *formulaModel) Spec() Spec { return m.spec }

// evaluate returns each formula's value for every trial, or just once if its conditions do not vary.
func (m *formulaModel) evaluate(batch *Batch) map[string][]float64 {
	rows := min(1, batch.Trials)
	for _, name := range m.used {
		column := batch.Conditions[name]
		if slices.ContainsFunc(column, func(x float64) bool { return cmp.Compare(x, column[0]) != 0 }) {
			rows = batch.Trials
		}
	}
	if batch.Varying != nil {
		rows = batch.Trials
	}
	all := map[string][]float64{}
	for name, formula := range m.nodes {
		all[name], _ = formula.Evaluate(rows, func(n *expr.Node) ([]float64, error) {
			if n.Kind != expr.Name {
				return nil, nil
			}
			if column, varies := batch.Varying[n.Text]; varies {
				return column, nil
			}
			if value, isParameter := batch.Params[n.Text]; isParameter {
				return slices.Repeat([]float64{value}, rows), nil
			}
			return batch.Conditions[n.Text][:rows], nil
		})
	}
	return all
}

// part returns some of a batch's trials as the inner model sees them, at the first one's parameters.
// It reports whether those are within their limits.
func (m *formulaModel) part(batch *Batch, computed map[string][]float64, from, end int) (part *Batch, valid bool) {
	part = &Batch{
		Params: values{}, Conditions: map[string][]float64{}, Outcomes: map[string][]float64{}, Trials: end - from,
		Seed: batch.Seed, First: batch.First + uint64(from), StepFactor: batch.StepFactor,
		Deadline: batch.Deadline, Uncorrected: batch.Uncorrected, Tilted: batch.Tilted, Related: batch.Related,
	}
	valid = true
	for _, p := range m.inner.Parameters {
		part.Params[p.Name] = batch.Params[p.Name]
		if column := computed[p.Name]; column != nil {
			part.Params[p.Name] = column[from]
			valid = valid && p.Limits.Admits(column[from])
		}
	}
	for _, c := range m.inner.Conditions {
		part.Conditions[c.Name] = batch.Conditions[c.Name]
		if c.List == nil {
			part.Conditions[c.Name] = batch.Conditions[c.Name][from:end]
		}
	}
	for name, column := range batch.Outcomes {
		part.Outcomes[name] = column[from:end]
	}
	part.Carried, part.Timelines = between(batch.Carried, from, end), between(batch.Timelines, from, end)
	return part, valid
}

// between returns some rows of columns, or nil for none. A column of one row holds for all.
func between[T any](columns map[string][]T, from, end int) map[string][]T {
	parts := maps.Clone(columns)
	for name, column := range columns {
		if len(column) > 1 {
			parts[name] = column[from:end]
		}
	}
	return parts
}

// runEnd returns the end of the run of trials whose parameters are those of the given one.
func runEnd(computed map[string][]float64, from, trials int) int {
	end := trials
	for _, column := range computed {
		differs := func(x float64) bool { return cmp.Compare(x, column[from]) != 0 }
		if length := slices.IndexFunc(column[from:min(end, len(column))], differs); length >= 0 {
			end = from + length
		}
	}
	return end
}

func (m *formulaModel) Simulate(batch *Batch) error {
	computed := m.evaluate(batch)
	_, takesVarying := m.inner.Model.(fileModel)
	var end int
	for from := 0; from < batch.Trials; from = end {
		end = runEnd(computed, from, batch.Trials)
		varies := takesVarying && (end < batch.Trials || batch.Tilted) // tilts must not depend on how batches are cut
		if varies {
			end = batch.Trials
		}
		part, valid := m.part(batch, computed, from, end)
		if varies {
			part.Varying = forEachTrial(computed, batch.Trials)
		} else if !valid {
			batch.Invalid += part.Trials
			continue
		}
		if err := m.inner.Simulate(part); err != nil {
			return err
		}
		batch.Invalid += part.Invalid
		if part.Weights != nil {
			if len(batch.Weights) == 0 {
				batch.Weights = filled(batch.Weights, batch.Trials, 1)
			}
			copy(batch.Weights[from:], part.Weights)
		}
	}
	return nil
}

// forEachTrial repeats the values that evaluate has given just once.
func forEachTrial(computed map[string][]float64, trials int) map[string][]float64 {
	for name, column := range computed {
		if len(column) < trials {
			computed[name] = slices.Repeat(column, trials)
		}
	}
	return computed
}

func (m *formulaModel) Plan(batch *Batch) (Plan, error) {
	first, valid := m.part(batch, m.evaluate(batch), 0, 1)
	for _, p := range m.inner.Parameters {
		if !valid && m.nodes[p.Name] != nil {
			first.Params[p.Name] = p.Default
		}
	}
	return m.inner.Plan(first)
}

func (m *formulaModel) Trace(batch *Batch) (Trace, error) {
	first, valid := m.part(batch, m.evaluate(batch), 0, 1)
	if !valid {
		return Trace{}, errors.New("a formula gives a value that the model does not accept")
	}
	return m.inner.Trace(first)
}
