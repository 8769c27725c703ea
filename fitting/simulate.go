package fitting

import (
	"context"
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/plan"
)

// mostReplayed trials are held in memory.
const mostReplayed = 20_000_000

// A Replay asks for an experiment to be simulated trial by trial, as its data have it.
type Replay struct {
	// Params are by name, or by that of a level, as in v[cue=valid]. Others have their fixed values or their starts.
	Params  map[string]float64
	Repeats int // of each subject's whole experiment
}

// Simulate returns the rows of the data, subject by subject, with simulated outcomes and with the values that the model
// carried to each. It learns from its own outcomes. The data need none, and no window is applied. With several repeats
// a column numbers them. It also counts the trials that met NaN or overflow, and so have no outcomes.
func Simulate(
	ctx context.Context, data *datasets.Table, s Settings, r Replay,
) (_ *datasets.Table, invalid int, err error) {
	subjects, err := plan.Rehearse(data, s.planned(), r.Params)
	if err != nil {
		return nil, 0, err
	}
	if most := mostReplayed / data.Rows(); r.Repeats < 1 || r.Repeats > max(1, most) {
		return nil, 0, fmt.Errorf("%d repeats are asked for; give a number from 1 to %d", r.Repeats, max(1, most))
	}
	all := &datasets.Table{}
	for _, one := range subjects {
		simulated, lost, err := one.Simulate(ctx, r.Repeats)
		if err != nil {
			return nil, 0, err
		}
		invalid += lost
		all.Append(withDesign(one, simulated, r.Repeats))
	}
	return all, invalid, nil
}

// withDesign puts the columns of the experiment beside the simulated ones, and leaves out the rows that only teach.
func withDesign(one plan.Rehearsal, simulated *datasets.Table, repeats int) *datasets.Table {
	var rows, places []int
	var numbers []float64
	for repeat := range repeats {
		for row, isRemoved := range one.IsRemoved {
			if !isRemoved {
				rows, places = append(rows, row), append(places, repeat*len(one.IsRemoved)+row)
				numbers = append(numbers, float64(repeat+1))
			}
		}
	}
	table := &datasets.Table{Columns: one.Trials.Take(rows).Columns}
	isSimulated := func(c *datasets.Column) bool { return simulated.Column(c.Name) != nil }
	table.Columns = slices.DeleteFunc(table.Columns, isSimulated)
	table.Columns = append(table.Columns, simulated.Take(places).Columns...)
	if repeats > 1 {
		table.Add(freeName(table, "repeat"), "", numbers)
	}
	return table
}
