// Package likelihood gives each observed trial its probability under a simulated model, at the trial's own conditions:
//
//	ln L = the sum over trials of ln p(the trial's choices and RTs | its conditions, that it passed the windows)
//
// Trials with the same conditions form a cell. Cells are simulated, or some of them where there are many (package
// anchors). Their trials are tallied on a mesh, and smoothed into a density (package density).
package likelihood

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Options are those of the fit file's objective.
type Options struct {
	Contaminant   float64
	LostAllowance float64
}

// A Likelihood is that of one subject's trials. They are in the order of the data's design.
type Likelihood struct {
	data    *cells.Data
	space   *parameters.Space
	options Options
	trials  []trial
	cells   []cell
	strata  []*stratum
	// A rough resolution serves a search that is still far from the maximum.
	fine, rough *resolution
	// plain is the fine design without importance sampling.
	plain *design.Design
	// closed is the fine design with trials only where the windows and the deadline put them.
	closed *design.Design
	laid   *designList
	doubts Doubts
}

// A trial is an observed one.
type trial struct {
	cell  int
	group int // of the layout, or design.Lacking
	x     [2]float64
}

// A cell is the trials with the very same conditions.
type cell struct {
	start, rows int
	shown       int // the data's cell that it lies in
	stratum     int
	place       int // within its stratum
}

// New returns the likelihood of the data.
func New(data *cells.Data, space *parameters.Space, o Options) (*Likelihood, error) {
	l := &Likelihood{data: data, space: space, options: o, laid: &designList{}}
	l.findCells()
	l.findStrata()
	var err error
	if l.rough, err = l.newResolution(roughMeshes, frame{}); err != nil {
		return nil, err
	}
	return l, l.setFrame(frame{})
}

func untilted(d *design.Design, isOpen bool) *design.Design {
	other := *d
	other.Tallying = &design.Tallying{Meshes: d.Tallying.Meshes, Open: isOpen}
	return &other
}

// Designs returns those of the likelihood, and of all its refinements since the last call.
func (l *Likelihood) Designs() []*design.Design {
	l.laid.Lock()
	defer l.laid.Unlock()
	all := slices.Concat(l.laid.designs, []*design.Design{l.fine.design, l.rough.design, l.plain, l.closed})
	l.laid.designs = nil
	return all
}

func (l *Likelihood) layout() *design.Layout { return &l.data.Design.Layout }

func (l *Likelihood) learns() bool { return l.data.Design.Setup.Carried != nil }

// A setting is a point, with the values that the model then carries to each trial.
type setting struct{ at, carried []float64 }

func (l *Likelihood) settingAt(at []float64) setting { return setting{at, l.data.Carried(l.space, at)} }

// findCells cuts each of the data's cells where a condition or a timeline changes. Its trials are sorted by those.
// Where values are carried, every trial has its own.
func (l *Likelihood) findCells() {
	d := l.data.Design
	l.trials = make([]trial, 0, d.Observed.Rows())
	var conditions [][]float64
	for _, c := range d.Setup.Conditions {
		if values := d.Observed.Values(c.Name); values != nil {
			conditions = append(conditions, values)
		}
	}
	for _, t := range d.Setup.Timelines {
		conditions = append(conditions, d.Observed.Values(t.Name))
	}
	for shown, c := range d.Cells {
		for row := c.Start; row < c.Start+c.Rows; row++ {
			changes := func(values []float64) bool { return cmp.Compare(values[row], values[row-1]) != 0 }
			if row == c.Start || l.learns() || slices.ContainsFunc(conditions, changes) {
				l.cells = append(l.cells, cell{start: row, shown: shown})
			}
			l.cells[len(l.cells)-1].rows++
			l.trials = append(l.trials, trial{cell: len(l.cells) - 1})
		}
	}
	row := 0
	d.Layout.Each(d.Observed.Values, len(l.trials), func(x []float64, group int) {
		l.trials[row].group, l.trials[row].x = group, [2]float64{x[0], x[len(x)-1]}
		row++
	})
}

// NumTrials returns that of the observed ones.
func (l *Likelihood) NumTrials() int { return len(l.trials) }

// WithStep returns a likelihood whose expectations are those of a model file with its time step multiplied by a
// factor, and the design that only it uses.
func (l *Likelihood) WithStep(factor float64) (*Likelihood, *design.Design) {
	other, closed := *l, *l.closed
	closed.StepFactor = factor
	other.closed = &closed
	return &other, &closed
}

// Fingerprint writes out the outcomes that the likelihood is of. Two likelihoods of the same ones can be compared,
// whatever conditions their models read.
func (l *Likelihood) Fingerprint(w io.Writer) {
	layout := l.layout()
	var outcomes [][]float64
	for _, t := range l.trials {
		own := []float64{math.NaN(), math.NaN()}
		if t.group >= 0 {
			own = []float64{t.x[0], t.x[1]}
		}
		if category := t.group % layout.Groups(); t.group >= 0 && category < len(layout.Categories) {
			_, choices := layout.ChoicesOf(category)
			own = append(own, choices...)
		}
		outcomes = append(outcomes, own)
	}
	slices.SortFunc(outcomes, slices.Compare)
	fmt.Fprint(w, "trialwise", l.data.Pretrimmed, l.options.LostAllowance, l.data.Design.Deadline, outcomes)
}
