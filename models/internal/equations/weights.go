package equations

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/tilt"
)

// tilting is a run's side of importance sampling.
type tilting struct {
	componentOf func(trial int) *tilt.Component // nil unless the batch is tilted
	ledger      tilt.Ledger
	starting    [allLanes]*tilt.Component // of the staged trials
	nextCull    int                       // the step at which to look for hopeless trials
}

// cullEvery so many steps, looking for hopeless trials costs about 1% of those steps.
const cullEvery = 128

func (r *run) tiltBy(componentOf func(trial int) *tilt.Component) {
	r.componentOf, r.nextCull = componentOf, cullEvery
	r.ledger.Reset(r.batch.Trials, len(r.tiltedDraws), r.noises)
}

// tiltDraws shifts the deviates of a group's trials, from the first on, and enters them in the ledger.
func (r *run) tiltDraws(deviates []vector.Row, first, count int) {
	if r.probing {
		clear(deviates)
	}
	for lane := range count {
		component := r.componentOf(first + lane)
		r.starting[(first+lane)%allLanes] = component
		if component == nil {
			continue
		}
		for i, mean := range component.Means {
			deviates[r.tiltedDraws[i].deviate][lane] += float32(mean)
		}
	}
	entered := r.ledger.Draws(first)
	for i, d := range r.tiltedDraws {
		entered[i] = deviates[d.deviate]
	}
}

// tiltNoises gives the staged trials their shifts.
func (r *run) tiltNoises() {
	for lane, c := range r.starting[:min(allLanes, r.batch.Trials-r.started)] {
		if c != nil && c.Noise != tilt.None {
			r.rowsOf(r.staged, uint(lane))[r.tiltedNoises[c.Noise].shift][lane%simd.Lanes] = float32(c.Shift(r.stepMs))
		}
	}
}

func (r *run) enterNoises(rows []vector.Row, lane uint, trial int) {
	for j, n := range r.tiltedNoises {
		r.ledger.SetNoise(trial, j, rows[n.lastSum][lane%simd.Lanes], rows[n.lastSteps][lane%simd.Lanes])
	}
}

// cull ends the trials that are sure to get no weight, and returns their lanes.
func (r *run) cull(running uint64) (culled uint64) {
	r.nextCull = r.now + cullEvery
	for ; running != 0; running &= running - 1 {
		lane := uint(bits.TrailingZeros64(running))
		rows, i := r.rowsOf(r.lanes, lane), lane%simd.Lanes
		for _, n := range r.tiltedNoises {
			if tilt.IsHopeless(rows[n.shift][i], rows[n.sum][i], rows[n.steps][i]) {
				culled |= 1 << lane
			}
		}
		for _, n := range r.tiltedNoises {
			if culled>>lane&1 == 1 && math.IsNaN(float64(rows[n.lastSteps][i])) {
				rows[n.lastSum][i], rows[n.lastSteps][i] = rows[n.sum][i], rows[n.steps][i]
			}
		}
	}
	return culled
}

// mixture returns the tilts at the batch's parameters.
func (m *Model) mixture(r *run) (*tilt.Mixture, error) {
	params := make([]float64, len(m.Parameters))
	for i, d := range m.Parameters {
		params[i] = r.batch.Params[d.Name]
		if r.batch.Varying[d.Name] != nil { // a trial's tilt must not depend on the trials beside it
			params[i] = *d.Default
		}
	}
	probe, err := m.machineFor(machineKey{options: options{tilted: true, probing: true, linearCrossing: true}})
	if err != nil {
		return nil, err
	}
	return m.mixtures.Get(func() *tilt.Mixture {
		var kinds []tilt.Draw
		for _, d := range r.tiltedDraws {
			kinds = append(kinds, d.kind)
		}
		components := tilt.Components(r.noises, kinds)
		tilt.Accompany(components, func(trials []tilt.Component) []tilt.Probe { return probe.probe(params, trials) })
		return tilt.NewMixture(components, r.noises, r.stepMs)
	}, params, []float64{r.stepMs}), nil
}

// probe simulates a trial for each component, with no noise but its shifts, and at the default conditions.
func (m *machine) probe(params []float64, trials []tilt.Component) []tilt.Probe {
	batch := m.file.defaultBatch(params, len(trials))
	r := m.begin(batch)
	defer r.release()
	r.tiltBy(func(trial int) *tilt.Component { return &trials[trial] })
	r.simulate()
	probes := make([]tilt.Probe, len(trials))
	for i, c := range trials {
		probes[i].Response = math.NaN()
		for _, d := range m.file.Outcomes {
			rt := convert(batch.Outcomes[d.Name][i], cmp.Or(d.Unit, m.file.timeUnit), "ms")
			if d.Role == Response && !math.IsNaN(rt) && !(rt > probes[i].Response) {
				probes[i].Response = rt
			}
		}
		if c.Noise != tilt.None {
			probes[i].Shifted = r.ledger.Steps(i, c.Noise) * r.stepMs
		}
	}
	return probes
}
