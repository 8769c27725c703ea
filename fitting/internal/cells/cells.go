// Package cells sorts one subject's trials into the cells that a model is compared with, and
// describes them as a design for the workers.
package cells

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/history"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// maxCells is far beyond any design; more means that a continuous condition was taken for levels.
const maxCells = 10_000

// Options say how trials are sorted and summarised.
type Options struct {
	Model      *models.Setup
	Conditions map[string][]float64 // that all trials share
	By         []string             // columns whose levels split the cells
	Order      datasets.LevelOrder  // of those levels
	Bins       int                  // of a condition with more values than that
	// KeepLevels leaves such a condition unbinned if its values have enough trials each.
	KeepLevels bool
	// KeepDelays does the same only for a condition with baseline trials, such as a stop-signal delay.
	KeepDelays bool
	// EqualCounts gives the bins equal numbers of trials, in place of equal widths.
	EqualCounts bool
	// BinAny also bins a condition that the model does not declare as binned, if it is continuous.
	BinAny   bool
	Deadline design.Deadline
	Edition  edition.Choices
	Uniform  bool        // simulate a binned condition evenly over its bin
	Axis     models.Axis // groups trials within cells, unless it is the zero Axis
	Outcomes []string
	Windows  map[string][2]float64
	// SelectedChoice is the choice by which the observed trials were selected, if any.
	SelectedChoice string
	WholeTrials    bool // the objective cannot take one of two responses
	FromSummaries  bool // each row is a published summary, and so a cell
}

// Data are one subject's trials in cells.
type Data struct {
	Design *design.Design
	Cells  []Cell
	// Sets are the combinations of the by-columns' levels. Each has its own parameters.
	Sets                  []map[string]string
	NumTrials, NumTrimmed int
	// Order has, for each trial of the design, its row in the table that it came from.
	Order []int
	// History is set by the plan, for a model that DependsOnRows.
	History       *history.History
	FromSummaries bool
	// Pretrimmed says that trials were cut off at a window before they were saved, so nobody knows how many.
	Pretrimmed bool
	// RespondsAtDeadline says that the model's own deadline gives no trial up: its RTs come of the state at that time.
	RespondsAtDeadline bool
}

// A Cell is what a fit knows of a design.Cell.
type Cell struct {
	Set        int
	Levels     map[string]string
	Conditions map[string]float64 // means over the cell's trials
	Bins       map[string][2]float64
	Observed   design.Summary
	NumTrimmed int // observed trials that the windows removed
}

// Arrange sorts trials into cells, and finds the cells of those that the windows trimmed.
func Arrange(trials, trimmed *datasets.Table, o Options) (*Data, error) {
	d := &Data{
		Design: &design.Design{
			Model:    o.Model.Name,
			Variant:  o.Model.Variant.Name,
			Version:  o.Model.Version,
			Settings: o.Conditions,
			Setup:    o.Model,
			Source:   o.Model.Source,
			Formulas: o.Model.Formulas,
			Deadline: o.Deadline,
		},
		NumTrials:     trials.Rows(),
		NumTrimmed:    trimmed.Rows(),
		FromSummaries: o.FromSummaries,
	}
	d.Design.Independent = !o.Edition.UniformsRiseTogether
	d.Design.Corrected = !o.Edition.UncorrectedSteps
	trials, err := d.withTimelinesApart(trials, o)
	if err != nil {
		return nil, err
	}
	factors := o.factors(trials)
	order := sortedRows(trials, factors)
	d.Order = order
	isLabel := func(c *datasets.Column) bool { return c.Levels != nil }
	d.Design.Observed = &datasets.Table{Columns: slices.DeleteFunc(trials.Take(order).Columns, isLabel)}

	var firstRows []int
	for start, end := 0, 1; start < len(order); start, end = end, end+1 {
		for end < len(order) && factors.compare(order[start], order[end]) == 0 && !o.FromSummaries {
			end++
		}
		if len(d.Cells) == maxCells {
			return nil, fmt.Errorf("the conditions form more than %d cells; "+
				"round a continuous condition to fewer values, or fix it under [conditions]", maxCells)
		}
		levels := map[string]string{}
		for _, name := range o.By {
			levels[name] = trials.Column(name).Text(order[start])
		}
		d.add(design.Cell{Start: start, Rows: end - start}, levels, factors.binsOf(order[start]), o.Uniform)
		firstRows = append(firstRows, order[start])
	}
	d.countTrimmed(factors, trials.Take(firstRows), trimmed)
	if err := d.layOut(o); err != nil {
		return nil, err
	}
	if o.FromSummaries {
		return d, d.placeSummaries()
	}
	if !o.Edition.SharedNoise {
		d.shareNoiseAcrossLevels()
	}
	if !o.Edition.DelaysApart && o.Model.Source == "" {
		d.shareNoiseAcrossDelays()
	}
	d.Pretrimmed = !o.Edition.IgnoresPretrimming && d.isPretrimmed(trimmed)
	d.Summarise()
	return d, nil
}

// shareNoiseAcrossLevels gives one noise to cells that differ only in the levels of by-columns. It then
// cancels in a contrast between those levels.
func (d *Data) shareNoiseAcrossLevels() {
	first := map[string]int{}
	place := 0
	for i, c := range d.Cells {
		if i == 0 || c.Set != d.Cells[i-1].Set {
			place = 0
		}
		key := fmt.Sprint(c.Conditions)
		if len(c.Bins) > 0 { // the means of a bin differ by chance
			key = fmt.Sprint(place)
		}
		place++
		if twin, has := first[key]; has {
			d.Design.Cells[i].NoiseOf = &twin
		} else {
			first[key] = i
		}
	}
}

// shareNoiseAcrossDelays does the same for cells that differ only in a stop-signal delay. A field's trials then have
// one path until their signals, which is simulated once.
func (d *Data) shareNoiseAcrossDelays() {
	first := map[string]int{}
	for i, c := range d.Cells {
		rest, hasDelay := maps.Clone(c.Conditions), false
		for _, condition := range d.Design.Setup.Conditions {
			if condition.Baseline && d.Design.Observed.Column(condition.Name) != nil {
				delete(rest, condition.Name)
				hasDelay = true
			}
		}
		if twin, has := first[fmt.Sprint(rest)]; has && hasDelay {
			d.Design.Cells[i].NoiseOf = &twin
		} else {
			first[fmt.Sprint(rest)] = i
		}
	}
}

// sortedRows orders trials by cell, and then by all their values, which makes a fit independent of
// the order of the file's rows. Conditions come before outcomes among the columns.
func sortedRows(trials *datasets.Table, factors factors) []int {
	order := make([]int, trials.Rows())
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		result := factors.compare(a, b)
		for i := 0; result == 0 && i < len(trials.Columns); i++ {
			result = cmp.Compare(trials.Columns[i].Values[a], trials.Columns[i].Values[b])
		}
		return result
	})
	return order
}

func (d *Data) add(rows design.Cell, levels map[string]string, bins map[string][2]float64, uniform bool) {
	if len(d.Sets) == 0 || !maps.Equal(d.Sets[len(d.Sets)-1], levels) {
		d.Sets = append(d.Sets, levels)
	}
	c := Cell{Set: len(d.Sets) - 1, Levels: levels, Conditions: map[string]float64{}, Bins: map[string][2]float64{}}
	index := len(d.Cells)
	d.Design.Cells = append(d.Design.Cells, rows)
	for _, condition := range d.Design.Setup.Conditions {
		values := d.Design.ObservedIn(index)(condition.Name)
		if values == nil || math.IsNaN(values[0]) || condition.OnlyTeaches {
			continue
		}
		c.Conditions[condition.Name] = values[0]
		if values[0] != values[len(values)-1] {
			c.Conditions[condition.Name] = exactmath.Mean(values)
			c.Bins[condition.Name] = [2]float64{slices.Min(values), slices.Max(values)}
		}
	}
	maps.Copy(c.Bins, bins)
	if uniform && len(c.Bins) > 0 {
		d.Design.Cells[index].Uniform = c.Bins
	}
	d.Cells = append(d.Cells, c)
}

// Summarise sets each cell's observed summary, with the design's present cuts.
func (d *Data) Summarise() {
	for i := range d.Cells {
		d.Cells[i].Observed = d.SummariseAs(i, d.Design.ObservedIn(i))
	}
}

// SummariseAs reduces as many trials as a cell has, in the way of that cell.
func (d *Data) SummariseAs(cell int, trials design.Columns) design.Summary {
	return d.Design.Layout.Summarise(trials, d.Design.Cells[cell].Rows, d.Design.Cells[cell].Cuts)
}

// LargestCell returns the observed trials in the fullest cell.
func (d *Data) LargestCell() int {
	most := 0.0
	for _, c := range d.Cells {
		most = max(most, c.Observed[design.Trials])
	}
	return int(most)
}

// Ranges returns the least and greatest observed value of each response.
func (d *Data) Ranges() (ranges [][2]float64) {
	for _, name := range d.Design.Layout.Responses {
		span := [2]float64{0, 1}
		if values := Distinct(d.Design.Observed.Values(name)); len(values) > 1 {
			span = [2]float64{values[0], values[len(values)-1]}
		}
		ranges = append(ranges, span)
	}
	return ranges
}

// Sorted returns the values in order, without NaN.
func Sorted(values []float64) []float64 {
	present := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(present)
	return present
}

// Distinct returns the different values, in order and without NaN.
func Distinct(values []float64) []float64 { return slices.Compact(Sorted(values)) }
