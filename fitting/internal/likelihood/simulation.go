package likelihood

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/anchors"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Simulator returns the tally of each of some cells of a design.
type Simulator func(d *design.Design, asks []design.Ask) ([]design.Summary, error)

// A Sampling says how a point is simulated.
type Sampling struct {
	Trials int // in all
	Seed   uint64
	// Rough takes coarse meshes, few anchors and no importance sampling. It needs far fewer trials.
	Rough bool
	// Dense takes twice the anchors.
	Dense bool
	// Plain leaves out importance sampling, which only the tails need.
	Plain bool
}

// leastTrials of an anchor are the fewest that show a distribution.
const leastTrials = 32

// A Simulation is the tallies of the anchors at one point.
type Simulation struct {
	likelihood *Likelihood
	resolution *resolution
	design     *design.Design
	spreads    []*anchors.Interpolation // by stratum
	firsts     []int                    // by stratum: the index of its first anchor
	anchors    []anchor
}

type anchor struct {
	cell  int
	tally design.Summary
}

// Simulate returns the simulation from which the density at a point is had.
func (l *Likelihood) Simulate(simulate Simulator, at []float64, how Sampling) (*Simulation, error) {
	switch {
	case how.Rough:
		return l.simulate(simulate, l.rough, l.rough.design, at, how)
	case how.Plain:
		return l.simulate(simulate, l.fine, l.plain, at, how)
	}
	return l.simulate(simulate, l.fine, l.fine.design, at, how)
}

func (l *Likelihood) simulate(
	simulate Simulator, r *resolution, d *design.Design, at []float64, how Sampling,
) (*Simulation, error) {
	s := &Simulation{likelihood: l, resolution: r, design: d}
	var asks []design.Ask
	where, count := l.settingAt(at), l.NumAnchors(how)
	for _, own := range l.strata {
		spread := l.anchorsAt(own, where, how.spacing())
		s.spreads, s.firsts = append(s.spreads, spread), append(s.firsts, len(asks))
		asks = append(asks, l.asksFor(own, spread, where, how, count, !d.Tallying.Open)...)
	}
	return s, s.gather(simulate, d, asks)
}

// asksFor shares out trials as the observed ones are, among some cells of a stratum. Cells that are interpolated
// between share their noise, so that the density is smooth from one to the next, unless they are to be apart.
func (l *Likelihood) asksFor(
	s *stratum, spread *anchors.Interpolation, where setting, how Sampling, allAnchors int, areApart bool,
) (asks []design.Ask) {
	params := l.space.Values(where.at, s.set)
	// A small cell's tails need trials too, so it gets half of an even share at the least.
	leastShare := 0.5 / float64(max(len(spread.Anchors), allAnchors))
	for slot, place := range spread.Anchors {
		ask := design.Ask{Params: params, Seed: how.Seed, Cell: s.cells[place], Carried: where.carried}
		// No parameter may change these numbers, or the ends of a difference would differ in their noise.
		trials := float64(l.cells[ask.Cell].rows)
		if s.dimensions == 1 && spread.Knots != nil && len(s.shares[how.spacing()]) > 0 {
			trials = float64(s.trials) * s.shares[how.spacing()][spread.Knots[slot]]
		} else if s.dimensions > 0 {
			trials = float64(s.trials) / float64(len(spread.Anchors))
		}
		if s.dimensions > 0 && areApart {
			ask.Seed = seeds.Derive(how.Seed, uint64(slot))
		}
		share := max(leastShare, trials/float64(len(l.trials)))
		ask.Trials = max(leastTrials, int(math.Ceil(share*float64(how.Trials))))
		asks = append(asks, ask)
	}
	return asks
}

func (s *Simulation) gather(simulate Simulator, d *design.Design, asks []design.Ask) error {
	tallies, err := simulate(d, asks)
	for i, tally := range tallies {
		s.anchors = append(s.anchors, anchor{asks[i].Cell, tally})
	}
	return err
}

func (how Sampling) spacing() spacing {
	switch {
	case how.Dense:
		return dense
	case how.Rough:
		return sparse
	}
	return normal
}

// Merged returns the simulation of all the trials of several at one point.
func Merged(parts []*Simulation) *Simulation {
	merged := *parts[0]
	merged.anchors = slices.Clone(merged.anchors)
	for i := range merged.anchors {
		tally := slices.Clone(merged.anchors[i].tally)
		for _, part := range parts[1:] {
			tally.Add(part.anchors[i].tally)
		}
		merged.anchors[i].tally = tally
	}
	return &merged
}

// stencil returns the anchors that a cell takes its density from: the first of its stratum's, the places of its
// own among those, and their weights.
func (s *Simulation) stencil(cell int) (first int, slots []int, weights []float64) {
	c := &s.likelihood.cells[cell]
	slots, weights = s.spreads[c.stratum].Of(c.place)
	return s.firsts[c.stratum], slots, weights
}

// observed returns, for each anchor, the observed trials that it stands for in each block.
func (s *Simulation) observed() exactmath.Matrix {
	counts := exactmath.NewMatrix(len(s.anchors), len(s.resolution.blocks[0].All))
	for _, t := range s.likelihood.trials {
		first, slots, weights := s.stencil(t.cell)
		block := s.resolution.blockOf(t)
		for k, slot := range slots {
			counts[first+slot][block] += weights[k]
		}
	}
	return counts
}

// part returns a block's numbers among those of all nodes.
func part(nodes []float64, block design.Block) []float64 { return nodes[block.First:][:block.Nodes()] }

// A mixing says what share of each run of groups comes from the model's complete trials: see objective.LostShare.
type mixing [3]float64

func (s *Simulation) mixing(observed exactmath.Matrix) mixing {
	layout := s.likelihood.layout()
	if !layout.Lone {
		return mixing{1}
	}
	var shares [2]float64
	for response := range shares {
		var groups []objective.LoneTally
		for i, a := range s.anchors {
			blocks := s.resolution.blocksOf(a.cell)
			share := func(block int) float64 {
				return exactmath.Sum(part(a.tally.Nodes(), blocks.All[block])) / a.tally.Weight()
			}
			for group := range layout.Groups() {
				lone := layout.LoneGroup(response, group)
				groups = append(groups, objective.LoneTally{
					Complete:      max(0, observed[i][group]),
					Lone:          max(0, observed[i][lone]),
					ModelComplete: share(blocks.MarginOf(lone)),
					ModelLone:     share(lone),
				})
			}
		}
		shares[response] = objective.LostShare(groups)
	}
	kept := objective.Kept(&shares)
	return mixing{kept, shares[0], shares[1]}
}

// apply returns a block's weights once responses have been lost, or with a power of 2 its squared weights.
func (m mixing) apply(
	nodes []float64, layout *design.Layout, blocks *design.Blocks, block int, power float64,
) []float64 {
	own := part(nodes, blocks.All[block])
	if !layout.Lone || block >= blocks.Lacking {
		return own
	}
	run := block / layout.Groups()
	factor := exactmath.Pow(m[run], power)
	if run == 0 {
		return exactmath.Scaled(factor, own)
	}
	return exactmath.AddScaled(own, factor, part(nodes, blocks.All[blocks.MarginOf(block)]))
}
