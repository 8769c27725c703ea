package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/models"
)

type (
	values     = map[string]float64
	conditions = map[string][]float64
)

// The strengths of fixation: printed, and for speed and for accuracy in Fig. 16.
const printed, hasty, careful = 50, 25, 400

const (
	overlap, gap         = -10000, 200
	closePair, farPair   = 20, 60
	latencyWithoutAnyEnd = 600
)

// A lab has the experiments of the paper's sections 3.2 and 3.3, at one reading.
type lab struct {
	critical, lure                                    float64 // distances
	gap, step, overlap, close, far                    *datasets.Table
	early, afterGap, late, earlyDistracted, lateLured *datasets.Table
}

func newLab(model *models.Setup, reading values, trials int, seed uint64) lab {
	run := func(fixation float64, c conditions) *datasets.Table {
		params := values{"s_fix": fixation}
		for _, name := range []string{"w_exc", "sigma_w", "sigma_target", "w_ini", "n_s"} {
			params[name] = reading[name]
		}
		experiment := models.Experiment{Model: model, Params: params, Conditions: c, Trials: trials, Seed: seed}
		return must(must(experiment.Check()).Table(context.Background(), 1))
	}
	critical, lure := reading["critical"], reading["lure"]
	distractor := conditions{"distance": {lure}, "distractor_duration": {100}}
	return lab{
		critical: critical, lure: lure,
		gap:             run(printed, conditions{"gap": {gap}}),
		step:            run(printed, nil),
		overlap:         run(printed, conditions{"gap": {overlap}}),
		close:           run(printed, conditions{"distance": {closePair}}),
		far:             run(printed, conditions{"distance": {farPair}}),
		early:           run(hasty, conditions{"distance": {critical}}),
		afterGap:        run(printed, conditions{"distance": {critical}, "gap": {gap}}),
		late:            run(careful, conditions{"distance": {critical}}),
		earlyDistracted: run(hasty, distractor),
		lateLured:       run(careful, distractor),
	}
}

// latency returns the mean and the SD.
func latency(trials *datasets.Table) (mean, sd float64) {
	var all []float64
	for _, rt := range trials.Values("rt") {
		if math.IsNaN(rt) {
			rt = latencyWithoutAnyEnd
		}
		all = append(all, rt)
	}
	return stat.MeanStdDev(all, nil)
}

// ways are end-points as shares of the way from the middle to a target. Target A is at 1, and B at -1.
type ways []float64

func waysOf(trials *datasets.Table, readout string, distance float64) (all ways) {
	for i, x := range trials.Values(readout) {
		all = append(all, -x/(distance/2))
		if math.IsNaN(trials.Values("rt")[i]) {
			all[i] = math.NaN()
		}
	}
	return all
}

// mean averages a function of the end-points. A trial without a saccade counts as the given value.
func (w ways) mean(of func(float64) float64, without float64) (mean float64) {
	for _, way := range w {
		if math.IsNaN(way) {
			mean += without
		} else {
			mean += of(way)
		}
	}
	return mean / float64(len(w))
}

// nearness is 1 on either target, and 0 in the middle. An overshoot counts against it.
func nearness(way float64) float64 { return 1 - math.Abs(1-math.Abs(way)) }

func nearnessToA(way float64) float64 { return 1 - math.Abs(1-way) }

func selectsA(way float64) float64 {
	if way >= 0.5 {
		return 1
	}
	return 0
}

func selectsB(way float64) float64 { return selectsA(-way) }

func selects(way float64) float64 { return selectsA(math.Abs(way)) }

// A claim holds if its value is on the right side of a limit. A miss by its scale is a plain failure.
type claim struct {
	name                string
	value, limit, scale float64 // the scale is negative if the limit is the least that will do
}

func (c claim) shortfall() float64 { return max(0, (c.value-c.limit)/c.scale) }

func (c claim) String() string {
	return fmt.Sprintf("%.2f  %s: %.3g (limit %g)", c.shortfall(), c.name, c.value, c.limit)
}

const numClaims = 12

// claims have the limits of ../readings, and one more that an end of the field could break.
func (l lab) claims(readout string) [numClaims]claim {
	at := func(trials *datasets.Table, distance float64) ways { return waysOf(trials, readout, distance) }
	fast, narrow := latency(l.gap)
	single, _ := latency(l.step)
	slow, broad := latency(l.overlap)
	averaging, _ := latency(l.close)
	selection, _ := latency(l.far)
	late := at(l.late, l.critical)
	early := max(at(l.early, l.critical).mean(selects, 1), at(l.afterGap, l.critical).mean(selects, 1))
	return [...]claim{
		{"mean latency in overlap", slow, 300, 50},
		{"overlap less gap", slow - fast, 30, -50},
		{"SD in overlap, beyond 2.2 times that in gap", broad - 2.2*narrow, 0, -10},
		{"one target's latency less that of averaging", single - averaging, 1, -10},
		{"selection's latency less that of one target", selection - single, 1, -10},
		{"close targets: share of the way", at(l.close, closePair).mean(math.Abs, 1), 0.25, 0.3},
		{"far targets: share of the way", at(l.far, farPair).mean(nearness, 0), 0.95, -0.3},
		{"early saccades that select", early, 0.07, 0.5},
		{"late saccades: share of the way", late.mean(nearness, 0), 0.9, -0.3},
		{"late saccades to the rarer target", min(late.mean(selectsA, 0), late.mean(selectsB, 0)), 0.2, -0.4},
		{"early, with a distractor: share of the way", at(l.earlyDistracted, l.lure).mean(math.Abs, 1), 0.4, 0.3},
		{"late, with a distractor: share of the way", at(l.lateLured, l.lure).mean(nearnessToA, 0), 0.88, -0.3},
	}
}

// shortfall is the root of the claims' summed squares.
func (l lab) shortfall(readout string) float64 {
	total := 0.0
	for _, c := range l.claims(readout) {
		total = math.Hypot(total, c.shortfall())
	}
	return total
}
