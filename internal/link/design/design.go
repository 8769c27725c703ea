// Package design describes an experiment as the workers simulate it: its cells, the conditions
// of their trials, and how those trials are summarised.
package design

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/models"
)

// A Design is all that a worker needs, beside a Request, to simulate one subject's experiment.
type Design struct {
	Model    string               `json:"model"`
	Variant  string               `json:"variant"`
	Version  int                  `json:"version"`  // of the model
	Settings map[string][]float64 `json:"settings"` // conditions that all trials share
	Layout   Layout               `json:"layout"`
	Cells    []Cell               `json:"cells"`
	// A model file travels as its Source, and is known by that alone.
	Source   string           `json:"source,omitempty"`
	Formulas *models.Formulas `json:"formulas,omitempty"`
	// StepFactor, if not 0, multiplies a model file's time step.
	StepFactor float64 `json:"step_factor,omitempty"`
	// Independent draws a cell's uniform conditions apart from one another. Without it they rise together.
	Independent bool     `json:"independent,omitempty"`
	Deadline    Deadline `json:"deadline,omitzero"`
	// GiveUp, in ms, takes the place of a model file's own deadline.
	GiveUp float64 `json:"give_up,omitempty"`
	// Corrected is set from the third edition on. It corrects model files for their steps, and lets the trials
	// behind a summary be related.
	Corrected bool      `json:"corrected,omitempty"`
	Tallying  *Tallying `json:"tallying,omitempty"`
	// Timelines has the different ones of each series and list of events. Observed has each trial's place among them.
	Timelines map[string][]models.Timeline `json:"timelines,omitempty"`
	// Observed holds the trials cell by cell, and within a cell sorted by their conditions. A worker
	// has only the conditions.
	Observed *datasets.Table `json:"-"`
	// Setup is the model that the names above stand for, in this process.
	Setup *models.Setup `json:"-"`
}

// A Cell is a set of observed trials that is compared with the model as one.
type Cell struct {
	Start int `json:"start"`
	Rows  int `json:"rows"`
	// Uniform spreads a condition evenly over a range, in place of its observed values.
	Uniform map[string][2]float64 `json:"uniform,omitempty"`
	Cuts    []Cuts                `json:"cuts,omitempty"`
	// NoiseOf, if not nil, is the cell whose noise this one shares.
	NoiseOf *int `json:"noise_of,omitempty"`
	Mesh    int  `json:"mesh,omitempty"` // among those of the design's Tallying
	// Offset is taken off the first response before it is put on that mesh.
	Offset float64 `json:"offset,omitempty"`
}

// A Request asks for a batch of trials in each of a run of cells: First to First+Count, of Total. Any carried values
// follow the model's Params.
type Request struct {
	Params              []float64
	Seed                uint64
	Cell, Cells         int
	First, Count, Total int
}

// An Ask is for all the trials of one cell in an evaluation. It is cut into requests.
type Ask struct {
	Params       []float64
	Seed         uint64
	Cell, Trials int
	Carried      []float64 // of all observed trials, trial by trial
}

// MaxTrials bounds the trials of a cell in one evaluation, and MaxBatch those of a batch.
const (
	MaxTrials = 1_000_000_000
	MaxBatch  = 200_000
)

// FindModel sets Setup to this process's copy of the design's model.
func (d *Design) FindModel() (err error) {
	var model models.Model
	if d.Source != "" {
		model, err = models.Parse(d.Model, []byte(d.Source))
	} else {
		model, err = models.Lookup(d.Model)
	}
	if err == nil {
		d.Setup, err = models.NewSetup(model, d.Variant)
	}
	switch {
	case err != nil:
	case d.Setup.Version != d.Version || d.Setup.Source != d.Source:
		err = fmt.Errorf(
			"it has version %d of model %s, and the fit needs version %d", d.Setup.Version, d.Model, d.Version,
		)
	case d.Formulas != nil:
		d.Setup, err = d.Setup.WithFormulas(*d.Formulas)
	}
	if err == nil {
		d.Setup = d.Deadline.AddTo(d.Setup)
	}
	return err
}

// leastStepFactor keeps a design from making a trial's steps endless.
const leastStepFactor = 0.25

// MaxGiveUp does the same for the time that they may run: ten minutes, in ms.
const MaxGiveUp = 600_000

// Check refuses a design that does not hold together, or that the model cannot take.
func (d *Design) Check() error {
	l := &d.Layout
	if len(l.Responses) == 0 || len(l.Windows) != len(l.Responses) {
		return errors.New("the design has no responses, or not a window for each")
	}
	hasOtherLength := func(values []float64) bool { return len(values) != len(l.Joint) }
	if l.Joint != nil && len(l.Combinations) != len(l.Categories) ||
		slices.ContainsFunc(l.Combinations, hasOtherLength) {
		return errors.New("the design's categories do not match its choices")
	}
	if l.Lone && len(l.Responses) != 2 {
		return errors.New("the design has lone responses, and not two responses")
	}
	if d.StepFactor != 0 && !(d.StepFactor >= leastStepFactor) {
		return errors.New("the design's time step is too short")
	}
	if !(d.GiveUp >= 0 && d.GiveUp <= MaxGiveUp) {
		return errors.New("the design's trials may run for too long")
	}
	if d.Tallying != nil && slices.ContainsFunc(d.Tallying.Meshes, func(m Mesh) bool { return !l.canUseMesh(m) }) {
		return errors.New("the design has a mesh that does not fit its layout")
	}
	problems := []error{d.checkTimelines()}
	for _, name := range slices.Concat(l.Responses, l.Joint) {
		_, err := d.Setup.Outcome(name)
		problems = append(problems, err)
	}
	for name, values := range d.Settings {
		problems = append(problems, d.Setup.CheckCondition(name, values...))
	}
	for _, c := range d.Setup.Conditions {
		problems = append(problems, d.Setup.CheckCondition(c.Name, d.Observed.Values(c.Name)...))
	}
	for i, cell := range d.Cells {
		hasRows := len(d.Observed.Columns) == 0 || cell.Rows <= d.Observed.Rows()-cell.Start
		isWithin := cell.Start >= 0 && cell.Rows >= 1 && hasRows
		hasMesh := d.Tallying == nil || cell.Mesh >= 0 && cell.Mesh < len(d.Tallying.Meshes)
		if !isWithin || !hasMesh || !l.canUse(cell.Cuts) {
			return fmt.Errorf("cell %d does not fit the trials or the layout", i)
		}
		for name, span := range cell.Uniform {
			problems = append(problems, d.Setup.CheckCondition(name, span[:]...))
		}
	}
	return errors.Join(problems...)
}

func (l *Layout) canUse(cuts []Cuts) bool {
	for _, c := range cuts {
		isOneBin := c.Lattices == nil && c.Bins() == 1
		if !c.isSound(len(l.Responses)) || !isOneBin && !slices.Equal(c.Lattices, cuts[0].Lattices) {
			return false
		}
	}
	return cuts == nil || len(cuts) == l.Runs()*l.Groups()
}

// CheckRequest refuses a batch that is not of this design, or that is too large.
func (d *Design) CheckRequest(b Request) error {
	switch {
	case b.Cell < 0 || b.Cells < 1 || b.Cells > len(d.Cells)-b.Cell:
		return fmt.Errorf(
			"the batch asks for %d cells from cell %d, and the design has %d", b.Cells, b.Cell, len(d.Cells),
		)
	case b.First < 0 || b.Count < 1 || b.Total > MaxTrials || b.Count > b.Total-b.First || b.Count > MaxBatch/b.Cells:
		return fmt.Errorf(
			"the batch asks for %d trials from trial %d of %d in %d cells; the limit is %d in all", b.Count, b.First,
			b.Total, b.Cells, MaxBatch,
		)
	}
	return d.checkParams(b)
}

// SummarySize returns the length of a batch's summaries, end to end.
func (d *Design) SummarySize(b Request) (size int) {
	for cell := b.Cell; cell < b.Cell+b.Cells; cell++ {
		size += d.SizeOf(cell)
	}
	return size
}

// SizeOf returns the length of a cell's summary, or of its tally.
func (d *Design) SizeOf(cell int) int {
	if d.Tallying != nil {
		return d.Tallying.size(d.Layout.numNodes(d.Tallying.Meshes[d.Cells[cell].Mesh]))
	}
	return d.Layout.Size(d.Cells[cell].Cuts)
}

// ObservedIn returns the observed trials of a cell.
func (d *Design) ObservedIn(cell int) Columns {
	c := d.Cells[cell]
	return func(name string) []float64 {
		if values := d.Observed.Values(name); values != nil {
			return values[c.Start:][:c.Rows]
		}
		return nil
	}
}

// Prepare readies the trials of one of a batch's cells. Their conditions are evenly spaced
// quantiles of the observed ones, so that the model meets the very mix that the subject met.
func (d *Design) Prepare(b Request, cell int, into *models.Batch) {
	d.Setup.Prepare(into, b.Params, d.Settings, b.Count)
	into.Seed = seeds.Derive(b.Seed, uint64(*cmp.Or(d.Cells[cell].NoiseOf, &cell)))
	into.First = uint64(b.First)
	into.StepFactor, into.Deadline, into.Uncorrected = d.StepFactor, d.GiveUp, !d.Corrected
	into.Tilted = d.Tallying != nil && d.Tallying.Tilted
	d.prepareCarried(b, into)
	d.prepareTimelines(b, cell, into)
	drawn := 0
	for _, c := range d.Setup.Conditions {
		values := into.Conditions[c.Name]
		observed := d.ObservedIn(cell)(c.Name)
		span, uniform := d.Cells[cell].Uniform[c.Name]
		switch {
		case c.List != nil:
		case uniform:
			for i := range values {
				share := b.quantile(i)
				if d.Independent && drawn > 0 {
					share = exactmath.Weyl(drawn, b.First+i)
				}
				values[i] = span[0] + float64(share*(span[1]-span[0]))
			}
			drawn++
		case isConstant(observed):
			for i := range values {
				values[i] = observed[0]
			}
		case observed != nil:
			for i := range values {
				values[i] = observed[b.rowOf(i, len(observed))]
			}
		}
	}
}

// quantile is the place of a batch's i-th trial among all of its cell's.
func (b *Request) quantile(i int) float64 { return float64(2*(b.First+i)+1) / float64(2*b.Total) }

func isConstant(values []float64) bool {
	differs := func(x float64) bool { return math.Float64bits(x) != math.Float64bits(values[0]) }
	return len(values) > 0 && !slices.ContainsFunc(values, differs)
}

// Summaries simulates a batch, and returns its cells' summaries end to end.
func (d *Design) Summaries(b Request, scratch *models.Batch) ([]float64, error) {
	var all []float64
	for cell := b.Cell; cell < b.Cell+b.Cells; cell++ {
		d.Prepare(b, cell, scratch)
		scratch.Related = d.Corrected
		if err := d.Setup.Simulate(scratch); err != nil {
			return nil, err
		}
		if d.Tallying != nil {
			all = append(all, d.Tally(cell, columnsOf(scratch), b.Count, scratch.Weights)...)
			continue
		}
		d.Deadline.Censor(d.Setup, columnsOf(scratch), b.Count)
		all = append(all, d.Layout.Summarise(columnsOf(scratch), b.Count, d.Cells[cell].Cuts)...)
		if d.Layout.CountsInvalid {
			all[len(all)-1] = float64(scratch.Invalid)
		}
	}
	return all, nil
}

func columnsOf(trials *models.Batch) Columns {
	return func(name string) []float64 {
		if values, isOutcome := trials.Outcomes[name]; isOutcome {
			return values
		}
		return trials.Conditions[name]
	}
}

// Trials simulates the first cell of a batch, and returns its trials.
func (d *Design) Trials(b Request) (*datasets.Table, error) {
	var trials models.Batch
	d.Prepare(b, b.Cell, &trials)
	if err := d.Setup.Simulate(&trials); err != nil {
		return nil, err
	}
	d.Deadline.Censor(d.Setup, columnsOf(&trials), b.Count)
	var observed []string
	for _, c := range d.Observed.Columns {
		observed = append(observed, c.Name)
	}
	return d.Setup.Table(&trials, observed...), nil
}
