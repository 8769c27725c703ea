package objective

import (
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/design"
)

// contaminantTrials stand for the uniform distribution. Evenly spread, they give each bin its share
// to about one part in ten thousand.
const contaminantTrials = 1 << 14

// Contaminants are a share of trials that are spread evenly over the observed range of each
// response, and over the choices (Ratcliff and Tuerlinckx 2002). The zero value has none.
type Contaminants struct {
	share     float64
	summaries []design.Summary // by cell
}

// NewContaminants returns them for data whose bins have been cut.
func NewContaminants(data *cells.Data, share float64) Contaminants {
	if share == 0 {
		return Contaminants{}
	}
	l := &data.Design.Layout
	columns := contaminantColumns(data)
	c := Contaminants{share: share}
	for i, cell := range data.Design.Cells {
		if observed := data.Design.ObservedIn(i)(l.Minus); observed != nil {
			columns[l.Minus] = evenly(0, oneOf(observed))
		}
		column := func(name string) []float64 { return columns[name] }
		c.summaries = append(c.summaries, l.Summarise(column, contaminantTrials, cell.Cuts))
	}
	return c
}

func contaminantColumns(data *cells.Data) map[string][]float64 {
	l := &data.Design.Layout
	columns := map[string][]float64{}
	for i, span := range data.Ranges() {
		columns[l.Responses[i]] = evenly(1+i, func(u float64) float64 { return span[0] + float64(u*(span[1]-span[0])) })
	}
	for k, name := range choiceNames(l) {
		columns[name] = evenly(0, func(u float64) float64 { return choicesAt(l, u)[k] })
	}
	return columns
}

// ContaminantTrials returns trials that stand for the contaminants, and how many they are.
func ContaminantTrials(data *cells.Data) (design.Columns, int) {
	columns := contaminantColumns(data)
	return func(name string) []float64 { return columns[name] }, contaminantTrials
}

// evenly returns one dimension of points that fill a cube.
func evenly(dimension int, value func(u float64) float64) []float64 {
	values := make([]float64, contaminantTrials)
	for i := range values {
		values[i] = value(exactmath.Weyl(dimension, i))
	}
	return values
}

func choiceNames(l *design.Layout) (names []string) {
	if l.Categories != nil {
		names, _ = l.ChoicesOf(0)
	}
	return names
}

// choicesAt returns the values of the category at a quantile of them all.
func choicesAt(l *design.Layout, u float64) []float64 {
	_, values := l.ChoicesOf(int(u * float64(len(l.Categories))))
	return values
}

func oneOf(values []float64) func(u float64) float64 {
	return func(u float64) float64 { return values[int(u*float64(len(values)))] }
}

// MixInto replaces the contaminants' share of each cell's simulated trials.
func (c Contaminants) MixInto(simulated []design.Summary) {
	for cell, other := range c.summaries {
		weight := c.share * simulated[cell][design.Trials] / other[design.Trials]
		simulated[cell] = exactmath.AddScaled(exactmath.Scaled(1-c.share, simulated[cell]), weight, other)
	}
}

// Contaminate turns a random share of simulated trials into contaminants.
func Contaminate(trials *datasets.Table, like *cells.Data, share float64, seed uint64) {
	l, ranges := &like.Design.Layout, like.Ranges()
	for row := range trials.Rows() {
		noise := vector.NewStream(seeds.Derive(seed, seeds.ForContaminants), uint64(row))
		if noise.Uniform() >= share {
			continue
		}
		for i, span := range ranges {
			trials.Values(l.Responses[i])[row] = span[0] + float64(noise.Uniform()*(span[1]-span[0]))
		}
		if l.Categories != nil {
			for k, value := range choicesAt(l, noise.Uniform()) {
				trials.Values(choiceNames(l)[k])[row] = value
			}
		}
	}
}
