package likelihood

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/anchors"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/design"
)

// An Expectation is where the model at one point puts the observed trials: the probability of each node, with
// nothing smoothed.
//
// It serves as a control. The slope of the true ln p has a mean of 0 under the model. That of a simulated one has
// not, since it is smoothed, noisy and taken over a finite step. Its sum over the observed trials less its
// expectation has none of those errors, to first order.
type Expectation struct {
	*Simulation
	shares [][]float64 // by anchor and node
	// points are the nodes that have any probability, and counts the observed trials that are expected there.
	points []point
	counts []float64
	// Replicates is how many trials were simulated for each observed one.
	Replicates float64
}

// Expect simulates a point for its Expectation. If that is Dense, it is interpolated for every trial. Otherwise it is
// of a systematic sample of the cells, which leaves no error of interpolation in the mean of many.
func (l *Likelihood) Expect(simulate Simulator, at []float64, how Sampling) (*Expectation, error) {
	simulateAt := l.simulateSample
	if how.Dense {
		simulateAt = func(simulate Simulator, at []float64, how Sampling) (*Simulation, error) {
			return l.simulate(simulate, l.fine, l.closed, at, how)
		}
	}
	s, err := simulateAt(simulate, at, how)
	if err != nil {
		return nil, err
	}
	e := &Expectation{Simulation: s, Replicates: float64(how.Trials) / float64(len(l.trials))}
	observed := s.observed()
	mixing := s.mixing(observed)
	for i, a := range s.anchors {
		shares, trials := s.sharesOf(a, mixing), exactmath.Sum(observed[i])
		e.shares = append(e.shares, shares)
		for node, share := range shares {
			if share > 0 {
				e.points = append(e.points, point{cell: a.cell, node: node})
				e.counts = append(e.counts, share*trials)
			}
		}
	}
	return e, nil
}

// sharesOf returns the probability of each node, among the trials that pass the windows.
func (s *Simulation) sharesOf(a anchor, mixing mixing) []float64 {
	blocks, contaminant := s.resolution.blocksOf(a.cell), s.likelihood.options.Contaminant
	nodes := exactmath.Scaled((1-contaminant)/a.tally.Weight(), a.tally.Nodes())
	if contaminant > 0 {
		nodes = exactmath.AddScaled(nodes, contaminant, s.likelihood.contaminantsOf(s.resolution, a.cell))
	}
	var shares []float64
	for block := range blocks.Outside {
		shares = append(shares, mixing.apply(nodes, s.likelihood.layout(), blocks, block, 1)...)
	}
	return exactmath.Scaled(1/(exactmath.Sum(shares)+exactmath.Tiny), shares)
}

// Beyond returns how many trials the model expects with a response that is slower than so much.
func (e *Expectation) Beyond(response int, slowest float64) (trials float64) {
	r := e.resolution
	for i, p := range e.points {
		mesh := r.design.Tallying.Meshes[r.design.Cells[p.cell].Mesh]
		nodes := design.Block{Scales: mesh.Scales}.Nodes()
		if mesh.Scales == nil || p.node >= nodes*max(1, len(e.likelihood.layout().Categories)) {
			continue
		}
		columns := nodes / mesh.Scales[0].Nodes
		x := mesh.Scales[0].Value(float64(p.node%nodes/columns)) + r.frame.offsetOf(p.cell)
		if response == 1 {
			x = float64(mesh.Slope*x) + mesh.Scales[1].Value(float64(p.node%columns))
		}
		if x > slowest {
			trials += e.counts[i]
		}
	}
	return trials
}

// Terms returns the terms of a controlled ln L under a fine density: that of each observed trial, then the
// penalty's, and then those of the expectation's nodes. All are read off the same straight lines, so that the
// control is exact.
func (e *Expectation) Terms(d *Density) []float64 {
	placed := d.resolution.placed()
	terms := make([]float64, 0, len(placed.points)+1+len(e.points))
	for i := range placed.points {
		terms = append(terms, d.at(&placed.points[i], (*point).between))
	}
	terms = append(terms, -d.Penalty)
	for i := range e.points {
		terms = append(terms, d.at(&e.points[i], (*point).onNode))
	}
	return terms
}

// Weights returns how often each of the Terms counts: the expected ones count negatively.
func (e *Expectation) Weights() []float64 {
	weights := slices.Repeat([]float64{1}, len(e.likelihood.trials)+1)
	return append(weights, exactmath.Scaled(-1, e.counts)...)
}

// NoExpectation returns one with no nodes, which leaves the terms uncontrolled.
func (l *Likelihood) NoExpectation() *Expectation {
	return &Expectation{Simulation: &Simulation{likelihood: l}}
}

// simulateSample lets each cell of a sample stand for an equal share of its stratum's trials.
func (l *Likelihood) simulateSample(simulate Simulator, at []float64, how Sampling) (*Simulation, error) {
	s := &Simulation{likelihood: l, resolution: l.fine, design: l.closed}
	lots := vector.NewStream(how.Seed, 0)
	var asks []design.Ask
	where, allAnchors := l.settingAt(at), l.NumAnchors(how)
	for _, own := range l.strata {
		spread := own.usual[normal]
		if own.dimensions > 0 {
			var rows []int
			for _, index := range own.cells {
				rows = append(rows, l.cells[index].rows)
			}
			// The error of a sample must fall with the trials, as that of the simulation does.
			const trialsEach, most = 1000, 256
			count := min(most, how.Trials/trialsEach) * own.trials / len(l.trials)
			spread = anchors.Sample(rows, max(count, own.numAnchors(normal)), lots.Uniform())
		}
		s.spreads, s.firsts = append(s.spreads, spread), append(s.firsts, len(asks))
		asks = append(asks, l.asksFor(own, spread, where, how, allAnchors, true)...)
	}
	return s, s.gather(simulate, l.closed, asks)
}
