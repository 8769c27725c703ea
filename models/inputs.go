package models

import (
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/models/internal/equations"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// Inputs returns, for a prepared batch, the few numbers a trial through which its conditions and carried values
// reach the simulation, a column each. At the batch's parameters, trials with equal inputs and timelines have the
// same distribution.
//
// For a model file they are the greatest parts of its expressions that depend on conditions or formulas, and on no
// draw, state or time, less any factor or addend that all trials share. So four covariates in one drift are one
// input. For another model they are its formulas' values and its own conditions. Where the conditions themselves
// are no more, they are returned. The number of columns is the same for every batch; one may be constant, or NaN
// where a condition is missing.
func (s *Setup) Inputs(b *Batch) [][]float64 {
	m, hasFormulas := s.Model.(*formulaModel)
	if !hasFormulas || b.Trials == 0 {
		return s.inputs(b)
	}
	computed := forEachTrial(m.evaluate(b), b.Trials)
	inner, _ := m.part(b, computed, 0, b.Trials)
	// A formula of parameters alone is the same for all trials.
	inner.Varying = maps.Clone(computed)
	maps.DeleteFunc(inner.Varying, func(name string, _ []float64) bool { return !m.readsConditions(name) })
	inputs := m.inner.inputs(inner)
	if conditions := s.conditionColumns(b); len(conditions) <= len(inputs) && s.Carried == nil {
		return conditions
	}
	return inputs
}

func (s *Setup) inputs(b *Batch) [][]float64 {
	if file, is := s.Model.(fileModel); is {
		return file.compiled.Inputs((*kernel.Batch)(b))
	}
	columns := s.conditionColumns(b)
	for _, name := range slices.Sorted(maps.Keys(b.Varying)) {
		columns = append(columns, b.Varying[name])
	}
	return columns
}

func (s *Setup) conditionColumns(b *Batch) (columns [][]float64) {
	for _, c := range s.Conditions {
		if c.List == nil {
			columns = append(columns, slices.Clone(b.Conditions[c.Name]))
		}
	}
	return columns
}

func (m *formulaModel) readsConditions(formula string) bool {
	for _, use := range m.nodes[formula].Names() {
		if slices.Contains(m.used, use.Text) {
			return true
		}
	}
	return false
}

// Shifts returns the parameters that do nothing but add to responses, each with its factor for each of those: a
// rise of d gives the same trials with factor*d added, but for rounding. That holds at all values of all parameters,
// for trials with the conditions that the prepared batch has.
//
// Each parameter is taken alone, as in [Batch.Params]. To move one that others are tied to is to move those too,
// so they must all be shifts.
func (s *Setup) Shifts(b *Batch) map[string]map[string]float64 {
	shifts := s.base().ownShifts(b)
	m, hasFormulas := s.Model.(*formulaModel)
	if !hasFormulas {
		return shifts
	}
	all := map[string]map[string]float64{}
	for _, p := range s.Parameters {
		if factors := m.shiftsBy(p.Name, shifts); len(factors) > 0 {
			all[p.Name] = factors
		}
	}
	return all
}

// shiftsBy adds up what a parameter does itself and through formulas. It returns nil if any of that is no shift.
func (m *formulaModel) shiftsBy(name string, inner map[string]map[string]float64) map[string]float64 {
	factors := map[string]float64{}
	for _, p := range m.inner.Parameters {
		through := 0.0
		if formula := m.nodes[p.Name]; formula != nil {
			through = equations.Factor(formula, name)
		} else if p.Name == name {
			through = 1
		}
		// A formula that leaves its parameter's limits makes the trial invalid. Those of a shift are far off.
		if through != 0 && (inner[p.Name] == nil || math.IsNaN(through-through)) {
			return nil
		}
		for response, factor := range inner[p.Name] {
			factors[response] += float64(through * factor)
		}
	}
	maps.DeleteFunc(factors, func(_ string, factor float64) bool { return factor == 0 })
	return factors
}

func (s *Setup) ownShifts(b *Batch) map[string]map[string]float64 {
	shifts := map[string]map[string]float64{}
	switch m := s.Model.(type) {
	case fileModel:
		for _, p := range s.Parameters {
			if factors, only := m.compiled.ShiftsBy(p.Name); only && len(factors) > 0 {
				shifts[p.Name] = factors
			}
		}
	case eyeHand:
		shifts["t0"], shifts["t0_r"] = values{"srt": 1}, values{"rrt": 1, "arrival": 1}
	case builtIn:
		isTimed := slices.ContainsFunc(b.Conditions["readout_time"], func(t float64) bool { return !math.IsNaN(t) })
		switch {
		case s.Name == integratorsModel.spec.Name:
			shifts["t0"], shifts["t0_r"] = values{"srt": 1}, values{"rrt": 1}
		case s.Name == viteModel.spec.Name:
			shifts["t0"] = values{"mt": 1}
		case !isTimed: // timed initiation reads the field t0 before the movement
			shifts["t0"] = values{"rt": 1}
		}
	}
	return shifts
}
