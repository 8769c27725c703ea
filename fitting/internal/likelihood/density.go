package likelihood

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/density"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Density is the model's at one point.
type Density struct {
	*Simulation
	logs [][]float64 // by anchor and node
	// Penalty is what ln L loses since the windows take more of the model's trials than they may.
	Penalty float64
	// IsBlind says that no simulated RT lies anywhere near an observed one.
	IsBlind bool
}

// Density smooths the simulation.
func (s *Simulation) Density() *Density {
	d := &Density{Simulation: s, IsBlind: !s.likelihood.data.HasOnlyChoices()}
	observed := s.observed()
	mixing := s.mixing(observed)
	l, modelShare := s.likelihood, 1-s.likelihood.options.Contaminant
	for i, a := range s.anchors {
		blocks := s.resolution.blocksOf(a.cell)
		total := a.tally.Weight()
		outside := float64(modelShare * a.tally.Nodes()[blocks.All[blocks.Outside].First] / total)
		within := max(1-outside, 0.5/total)
		allowed := objective.Allowance(l.data, l.cells[a.cell].shown, l.options.LostAllowance)
		if outside > allowed {
			d.Penalty += float64(max(0, exactmath.Sum(observed[i])) * exactmath.Log((1-allowed)/within))
		}
		logs := make([]float64, 0, blocks.All[blocks.Outside].First)
		for block := range blocks.Outside {
			tally := s.tallyOf(a, mixing, block)
			d.IsBlind = d.IsBlind && tally.IsBlind()
			logs = append(logs, s.logsOf(a, tally, mixing, block, within)...)
		}
		d.logs = append(d.logs, logs)
	}
	return d
}

func (s *Simulation) tallyOf(a anchor, mixing mixing, index int) density.Tally {
	layout, blocks := s.likelihood.layout(), s.resolution.blocksOf(a.cell)
	block := blocks.All[index]
	tally := density.Tally{
		Rows: block.Nodes(), Columns: 1, Weights: mixing.apply(a.tally.Nodes(), layout, blocks, index, 1),
	}
	doublings := s.resolution.frame.doublingsOf(s.resolution.design.Cells[a.cell].Mesh)
	tally.Doublings = max(doublings[0], doublings[1])
	if len(block.Scales) == 2 {
		tally.Rows, tally.Columns = block.Scales[0].Nodes, block.Scales[1].Nodes
	}
	if s.design.Tallying.HasSquares() {
		tally.Squares = mixing.apply(a.tally.Nodes()[blocks.Nodes:], layout, blocks, index, 2)
	} else if layout.Lone {
		tally.Squares = mixing.apply(a.tally.Nodes(), layout, blocks, index, 2)
	}
	return tally
}

// logsOf returns the log density at the nodes of one block, among the given share of trials that pass the windows.
func (s *Simulation) logsOf(a anchor, tally density.Tally, mixing mixing, index int, within float64) []float64 {
	layout, blocks := s.likelihood.layout(), s.resolution.blocksOf(a.cell)
	block, contaminant := blocks.All[index], s.likelihood.options.Contaminant
	logs, scale := tally.Logs(), exactmath.Log((1-contaminant)/(a.tally.Weight()*within))
	for node := range logs {
		logs[node] += scale
	}
	if contaminant == 0 || index == blocks.Lacking {
		return logs
	}
	share := contaminant * mixing[index/layout.Groups()] / within
	for node, uniform := range part(s.resolution.uniform[s.resolution.design.Cells[a.cell].Mesh], block) {
		if other := float64(share * uniform); other > 0 {
			logs[node] = exactmath.Log(exactmath.Exp(logs[node]) + other)
		}
	}
	return logs
}

func (p *point) onNode(logs []float64) float64 { return logs[p.node] }

// between returns the value at a point, on the straight lines between its nodes.
func (p *point) between(logs []float64) float64 {
	along := func(node int) float64 { return logs[node] + float64(p.shares[1]*(logs[node+p.strides[1]]-logs[node])) }
	lower := along(p.node)
	return lower + float64(p.shares[0]*(along(p.node+p.strides[0])-lower))
}

// curved returns it on the parabolas through them.
func (p *point) curved(logs []float64) float64 {
	value := p.between(logs)
	for k := 0; p.isInner && k < len(p.strides) && p.strides[k] > 0; k++ {
		stride, share := p.strides[k], p.shares[k]
		bend := logs[p.node-stride] - logs[p.node] - logs[p.node+stride] + logs[p.node+2*stride]
		value -= float64(share * (1 - share) / 4 * bend)
	}
	return value
}

// mostOvershoot is how far a log density may lie above those of all its anchors, between which it can have a peak.
const mostOvershoot = 1

func (d *Density) at(p *point, read func(*point, []float64) float64) float64 {
	first, slots, weights := d.stencil(p.cell)
	sum, highest := 0.0, math.Inf(-1)
	for k, slot := range slots {
		value := read(p, d.logs[first+slot])
		sum += float64(weights[k] * value)
		highest = max(highest, value)
	}
	return min(sum, highest+mostOvershoot)
}

// Logs returns each observed trial's ln p, with densities in the units of the responses.
func (d *Density) Logs() []float64 {
	placed := d.resolution.placed()
	logs := make([]float64, len(placed.points))
	for i := range logs {
		logs[i] = d.at(&placed.points[i], (*point).curved) - placed.logWidths[i]
	}
	return logs
}

// NormalisedLogs are Logs with each interpolated density scaled to hold as much as its anchors' do. That removes the
// first order of the error of interpolation, as an Expectation does from a slope.
func (d *Density) NormalisedLogs() []float64 {
	logs := d.Logs()
	if !d.likelihood.IsInterpolated() {
		return logs
	}
	// A density runs on past a deadline, so the last node, of the trials without a response, would count those twice.
	uncounted := 0
	if d.design.Deadline.IsSet() {
		uncounted = 1
	}
	logMasses := make([]float64, len(d.logs))
	for anchor, own := range d.logs {
		_, logMasses[anchor] = exactmath.Normalised(own[:len(own)-uncounted])
	}
	for index, c := range d.likelihood.cells {
		first, slots, weights := d.stencil(index)
		if len(slots) == 1 {
			continue
		}
		const negligibleLog = -20
		mass, excess := exactmath.Tiny, 0.0
		for node := range len(d.logs[first]) - uncounted {
			if log := d.at(&point{cell: index, node: node}, (*point).onNode); log > negligibleLog {
				mass += exactmath.Exp(log)
			}
		}
		for k, slot := range slots {
			excess -= float64(weights[k] * logMasses[first+slot])
		}
		excess += exactmath.Log(mass)
		for row := c.start; row < c.start+c.rows && mass > exactmath.Tiny; row++ {
			logs[row] -= excess
		}
	}
	return logs
}

// Deviance returns -2 ln L from those, the penalty included.
func (d *Density) Deviance(logs []float64) float64 {
	return 2 * (d.Penalty - exactmath.Sum(logs))
}

// ordinaryDepth is how far a trial's ln p may lie below the typical one before it counts as being in a tail. For
// a normal density that is 2.6 SDs out.
const ordinaryDepth = 3

// Remoteness returns, for each trial's ln p, 1 or else about how many SDs it lies out in a tail. The squared slopes
// of ln p, each divided by the square of this, stand in for the curvature even far from the maximum: for the mean of
// a normal density, that is the method of Gauss and Newton.
func (d *Density) Remoteness(logs []float64) []float64 {
	placed := d.resolution.placed()
	remoteness := make([]float64, len(logs))
	for i, log := range logs {
		depth := placed.typical[i] - placed.logWidths[i] - log
		remoteness[i] = math.Sqrt(1 + float64(2*max(0, depth-ordinaryDepth)))
	}
	return remoteness
}

// Unreached lists the trials near which no simulated trial fell, so that their density is extrapolated.
func (d *Density) Unreached() (trials []int) {
	if d.likelihood.options.Contaminant > 0 {
		return d.unreached(func(t trial) bool { return t.group < 0 })
	}
	return d.unreached(func(trial) bool { return true })
}

func (d *Density) unreached(canBe func(trial) bool) (trials []int) {
	placed := d.resolution.placed()
	const near = 4 // nodes
	layout, mixing := d.likelihood.layout(), d.mixing(d.observed())
	for i, t := range d.likelihood.trials {
		p, index := placed.points[i], d.resolution.blockOf(t)
		blocks := d.resolution.blocksOf(t.cell)
		first, slots, _ := d.stencil(t.cell)
		isReached := !canBe(t)
		for k := 0; k < len(slots) && !isReached; k++ {
			weights := mixing.apply(d.anchors[first+slots[k]].tally.Nodes(), layout, blocks, index, 1)
			for down := -near; down <= near; down++ {
				for right := -near; right <= near; right++ {
					node := p.node - blocks.All[index].First + down*p.strides[0] + right*p.strides[1]
					isReached = isReached || node >= 0 && node < len(weights) && weights[node] > 0
				}
			}
		}
		if !isReached {
			trials = append(trials, i)
		}
	}
	return trials
}

// LoneShares returns, for each response, the share of the model's complete trials that is taken to lose the other.
func (d *Density) LoneShares() [2]float64 {
	mixing := d.mixing(d.observed())
	return [2]float64{mixing[1], mixing[2]}
}
