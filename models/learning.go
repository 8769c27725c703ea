package models

import (
	"context"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/models/internal/equations"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// Learn sets the carried values of a prepared batch whose trials follow one another, from the outcomes that it holds.
// They start anew at the first trial, and at each that restarts. Parameters that differ between the trials are in
// [Batch.Varying]. It returns how many trials left a value as it was, since they lack something that it needs.
//
// The model must have [Spec.Carried].
func (s *Setup) Learn(b *Batch, restarts []bool) (incomplete int) {
	file, inner := s.asFile(b)
	b.Carried, incomplete = file.Learn(inner, restarts)
	return incomplete
}

// Next returns, for each trial of a simulated batch on its own, the carried values of the one that follows it.
//
// The model must have [Spec.Carried].
func (s *Setup) Next(b *Batch) map[string][]float64 {
	file, inner := s.asFile(b)
	file.StartCarried(inner)
	b.Carried = inner.Carried
	return file.Next(inner)
}

// asFile returns a model file's equations, and a batch as they see it.
func (s *Setup) asFile(b *Batch) (*equations.Model, *kernel.Batch) {
	file := s.base().Model.(fileModel).compiled
	m, hasFormulas := s.Model.(*formulaModel)
	if !hasFormulas {
		return file, (*kernel.Batch)(b)
	}
	computed := forEachTrial(m.evaluate(b), b.Trials)
	inner, _ := m.part(b, computed, 0, b.Trials)
	inner.Varying = computed
	maps.Copy(inner.Varying, b.Varying)
	return file, (*kernel.Batch)(inner)
}

// teachers puts what each formula reads in the place of its parameter.
func (m *formulaModel) teachers() (names []string) {
	for _, name := range m.inner.Teachers {
		if m.nodes[name] == nil {
			names = append(names, name)
			continue
		}
		for _, use := range m.nodes[name].Names() {
			names = append(names, use.Text)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// streamBlocks is Stream for a model that learns, whose every trial waits for the one before.
func (s *Simulation) streamBlocks(ctx context.Context, size int, take func(*datasets.Table) error) error {
	var b Batch
	var carried map[string][]float64
	piece := &datasets.Table{}
	for trial := range s.Total {
		s.prepare(&b, trial, 1)
		if trial%s.Trials > 0 {
			b.Carried = carried
		}
		if err := s.Model.Simulate(&b); err != nil {
			return err
		}
		s.invalid.Add(int64(b.Invalid))
		carried = s.Model.Next(&b)
		piece.Append(s.rowInBlock(&b, trial))
		if piece.Rows() < size && trial+1 < s.Total {
			continue
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err := take(piece); err != nil {
			return err
		}
		piece = &datasets.Table{}
	}
	return nil
}

// rowInBlock returns a copy of a batch's one trial, with its place and its carried values.
func (s *Simulation) rowInBlock(b *Batch, trial int) *datasets.Table {
	row := s.table(b)
	for _, name := range s.Model.Carried {
		row.Add(name, "", b.Carried[name])
	}
	for i, place := range []int{trial / s.Trials, trial % s.Trials} {
		if name := []string{"block", "trial"}[i]; row.Column(name) == nil {
			row.Add(name, "", []float64{float64(place + 1)})
		}
	}
	return row.Clone()
}
