package equations

import (
	"errors"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// Trace follows the states of the batch's first trial. An array is a field. One in two dimensions is two, such
// as u_x and u_y, each with the greatest value along the other index.
func (m *Model) Trace(batch *kernel.Batch) (kernel.Trace, error) {
	if m.Step == 0 || m.states == nil {
		return kernel.Trace{}, errors.New("the model has no states that change in time, so there is nothing to trace")
	}
	one := *batch
	one.Trials, one.Tilted = 1, false
	m.StartCarried(&one)
	made, err := m.machineOf(&one)
	if err != nil {
		return kernel.Trace{}, err
	}
	t := newTracer(m, made.stateRows)
	if made.schedule != nil {
		r := made.beginStepwise(&one)
		r.Start(0, 0)
		r.startWaiting()
		t.note(0, r.rows)
		for ended := uint16(0); ended == 0; {
			ended = r.Step(1)
			t.note(float64(r.steps[0])*r.stepMs, r.rows)
		}
		return t.Trace, r.release()
	}
	r := made.begin(&one)
	defer r.release()
	for r.fill(); ; r.advance(1) {
		t.note(float64(r.now)*r.stepMs, r.lanes)
		if r.busy == 0 {
			return t.Trace, nil
		}
	}
}

// A tracer knows, by series and by site, the rows whose greatest value is shown there.
type tracer struct {
	kernel.Trace
	sources [][][]int
}

func newTracer(m *Model, stateRows []int) *tracer {
	var rows []int // of every site of every state; writing out keeps their order
	for i, s := range m.states {
		for site := range int(m.sitesIn(s.subscripts)) {
			rows = append(rows, stateRows[i]+site)
		}
	}
	t := &tracer{}
	for _, s := range m.written.states {
		own, spans := rows[:int(m.written.sitesIn(s.subscripts))], m.written.spansOf(s.subscripts)
		rows = rows[len(own):]
		switch {
		case s.echoes != nil:
		case len(spans) == 0:
			t.add(s.name, nil, [][]int{own})
		case len(spans) == 1:
			t.add(s.name, spans[0].numbers(), slices.Collect(slices.Chunk(own, 1)))
		default:
			across := make([][]int, spans[1].size())
			for i, row := range own {
				across[i%len(across)] = append(across[i%len(across)], row)
			}
			t.add(s.name+"_"+s.subscripts[0].Text, spans[0].numbers(), slices.Collect(slices.Chunk(own, len(across))))
			t.add(s.name+"_"+s.subscripts[1].Text, spans[1].numbers(), across)
		}
	}
	return t
}

func (t *tracer) add(name string, sites []float64, sources [][]int) {
	t.Series = append(t.Series, kernel.Series{Name: name, Sites: sites})
	t.sources = append(t.sources, sources)
}

func (t *tracer) note(time float64, rows []vector.Row) {
	t.Times = append(t.Times, time)
	for i, sources := range t.sources {
		values := slices.Repeat([]float64{math.Inf(-1)}, len(sources))
		for site, along := range sources {
			for _, row := range along {
				values[site] = max(values[site], float64(rows[row][0]))
			}
		}
		t.Series[i].Values = append(t.Series[i].Values, values)
	}
}
