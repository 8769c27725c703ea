package history

import (
	"context"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// A Replay asks for the subject's experiment to be simulated again, from its first trial to its last.
type Replay struct {
	Params  [][]float64 // by set
	Seed    uint64
	Repeats int
	// Deadline and GiveUp are as in a design.
	Deadline design.Deadline
	GiveUp   float64
	// Disturb, if not nil, may change the outcomes of one row's repeats before they teach.
	Disturb func(outcomes *datasets.Table, seed uint64)
}

// Simulate returns every outcome and carried value, for all rows of the first repeat and then for those of the next.
// It also counts the trials that met NaN or overflow. A removed row is not simulated, and teaches what it was seen to.
func (h *History) Simulate(ctx context.Context, r Replay) (_ *datasets.Table, invalid int, err error) {
	rows, all := h.Trials.Rows(), &datasets.Table{}
	for _, o := range h.Model.Outcomes {
		all.Add(o.Name, o.Unit, make([]float64, rows*r.Repeats))
	}
	for _, name := range h.Model.Carried {
		all.Add(name, "", make([]float64, rows*r.Repeats))
	}
	var b models.Batch
	var carried map[string][]float64
	for row := range rows {
		if err := context.Cause(ctx); err != nil {
			return nil, 0, err
		}
		h.prepare(&b, row, r)
		if !h.restarts[row] {
			b.Carried = carried
		}
		if !h.IsRemoved[row] {
			err = h.simulateRow(&b, row, r)
		}
		if err != nil {
			return nil, 0, err
		}
		invalid += b.Invalid
		if h.Model.Carried != nil {
			carried = h.Model.Next(&b)
		}
		for _, c := range all.Columns {
			values, isOutcome := b.Outcomes[c.Name]
			if !isOutcome {
				values = b.Carried[c.Name]
			}
			for repeat, x := range values {
				c.Values[repeat*rows+row] = x
			}
		}
	}
	return all, invalid, nil
}

func (h *History) prepare(b *models.Batch, row int, r Replay) {
	h.Model.Prepare(b, r.Params[h.Set[row]], h.Conditions, r.Repeats)
	b.Seed, b.Deadline = seeds.Derive(r.Seed, uint64(row)), r.GiveUp
	for _, c := range h.Trials.Columns {
		repeats := b.Conditions[c.Name]
		if h.IsRemoved[row] && repeats == nil {
			repeats = b.Outcomes[c.Name]
		}
		for i := range repeats {
			repeats[i] = c.Values[row]
		}
	}
}

func (h *History) simulateRow(b *models.Batch, row int, r Replay) error {
	b.Timelines = map[string][]*models.Timeline{}
	for _, declared := range h.Model.Timelines {
		line, err := timeline.Parse(h.Trials.Column(declared.Name).Text(row))
		if err != nil {
			return err
		}
		b.Timelines[declared.Name] = []*models.Timeline{&line}
	}
	if err := h.Model.Simulate(b); err != nil {
		return err
	}
	trials := h.Model.Table(b)
	r.Deadline.Censor(h.Model, trials.Values, r.Repeats)
	if r.Disturb != nil {
		r.Disturb(trials, b.Seed)
	}
	return nil
}

// Replaced returns the rows with the outcomes of one simulated repeat in place of those that they have.
func (h *History) Replaced(simulated *datasets.Table, repeat int) *datasets.Table {
	rows, trials := h.Trials.Rows(), h.Trials.Clone()
	for _, o := range h.Model.Outcomes {
		copy(trials.Values(o.Name), simulated.Values(o.Name)[repeat*rows:])
	}
	return trials
}
