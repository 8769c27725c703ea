package likelihood

import (
	"fmt"
	"math"
	"sync"

	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A resolution is the meshes of all cells, and where the observed trials lie on them.
type resolution struct {
	design *design.Design
	frame  frame
	blocks []design.Blocks // by mesh
	// uniform is the contaminants' density at each node, and contaminants their closed tally; by mesh.
	uniform, contaminants [][]float64
	// placed is worked out at its first use. It is large, and a coordinator needs it of no subject that goes whole.
	placed func() *placement
}

// A placement is where the observed trials lie.
type placement struct {
	points    []point   // by trial
	logWidths []float64 // by trial: of a node there, in the units of the responses
	// typical is the logarithm of the density that each trial would have on average, in nodes, if it were normal.
	typical []float64
}

// A point is a place in a cell's mesh.
type point struct {
	cell, node int // the node is the nearest one below, along every scale
	// Along each scale, the next node is a stride on and the point is a share of the way there. A stride is 0
	// where there is no scale.
	strides [2]int
	shares  [2]float64
	// isInner says that there is one more node on either side, along every scale.
	isInner bool
}

func (l *Likelihood) newResolution(f fineness, in frame) (*resolution, error) {
	d := *l.data.Design
	d.Tallying = &design.Tallying{Open: true, Tilted: !f.isRough}
	d.Cells = make([]design.Cell, len(l.cells))
	// A stratum that is interpolated has one mesh, and so has each of the data's cells among the rest.
	type owner struct{ stratum, shown int }
	meshes, members := map[owner]int{}, [][]int{}
	for i, c := range l.cells {
		d.Cells[i] = design.Cell{Start: c.start, Rows: c.rows, Offset: in.offsetOf(i)}
		key := owner{-1, c.shown}
		if s := l.strata[c.stratum]; s.dimensions > 0 {
			key = owner{c.stratum, -1}
			d.Cells[i].NoiseOf = &s.cells[0] // so that the density is smooth from anchor to anchor
		}
		if _, has := meshes[key]; !has {
			meshes[key], members = len(members), append(members, nil)
		}
		d.Cells[i].Mesh = meshes[key]
		members[meshes[key]] = append(members[meshes[key]], i)
	}
	r, mesher := &resolution{design: &d, frame: in}, l.newMesher(f, in)
	for index, own := range members {
		mesh := mesher.meshOf(own)
		for k := range mesh.Scales {
			for range in.doublingsOf(index)[k] {
				mesh.Scales[k] = mesh.Scales[k].Doubled()
			}
		}
		blocks := d.Layout.Blocks(mesh)
		if 2*blocks.Nodes > design.MaxTally {
			return nil, fmt.Errorf(
				"two responses with %d combinations of choices are too many for the likelihood; "+
					`ignore a choice, or use objective.kind = "g2"`, len(d.Layout.Categories),
			)
		}
		d.Tallying.Meshes, r.blocks = append(d.Tallying.Meshes, mesh), append(r.blocks, blocks)
	}
	r.placed = sync.OnceValue(func() *placement { return l.placeTrials(r, f) })
	if l.options.Contaminant > 0 {
		l.placeContaminants(r, members)
	}
	return r, nil
}

func (r *resolution) blocksOf(cell int) *design.Blocks { return &r.blocks[r.design.Cells[cell].Mesh] }

func (r *resolution) blockOf(t trial) int {
	if t.group < 0 {
		return r.blocksOf(t.cell).Lacking
	}
	return t.group
}

func (l *Likelihood) placeTrials(r *resolution, f fineness) *placement {
	placed := &placement{}
	shares := map[int]float64{}
	for _, t := range l.trials {
		shares[t.group] += 1 / float64(len(l.trials))
	}
	for _, t := range l.trials {
		t.x[0] -= r.frame.offsetOf(t.cell)
		blocks := r.blocksOf(t.cell)
		block, at := blocks.All[r.blockOf(t)], blocks.Coordinates(t.group, t.x)
		p, width, typical := point{cell: t.cell, node: block.First, isInner: true}, 1.0, shares[t.group]
		for k, scale := range block.Scales {
			node, share := scale.Locate(at[k])
			p.strides[k], p.shares[k] = 1, share
			if k+1 < len(block.Scales) {
				p.strides[k] = block.Scales[k+1].Nodes
			}
			p.node += node * p.strides[k]
			p.isInner = p.isInner && node > 0 && node+2 < scale.Nodes
			width *= scale.Width(at[k])
			typical /= f.nodesPerSD[len(block.Scales)] * math.Sqrt(2*math.Pi*math.E)
		}
		if t.group >= 0 && t.group < l.layout().Groups() {
			doublings := r.frame.doublingsOf(r.design.Cells[t.cell].Mesh)
			typical /= float64(int(1) << (doublings[0] + doublings[1]))
		}
		placed.points = append(placed.points, p)
		placed.logWidths = append(placed.logWidths, exactmath.Log(width))
		placed.typical = append(placed.typical, exactmath.Log(typical))
	}
	return placed
}

// contaminantsOf returns the share of them at each node of a cell's mesh.
func (l *Likelihood) contaminantsOf(r *resolution, cell int) []float64 {
	if r.frame.offsets != nil {
		return l.tallyContaminants(r, cell)
	}
	return r.contaminants[r.design.Cells[cell].Mesh]
}

func (l *Likelihood) tallyContaminants(r *resolution, cell int) []float64 {
	trials, count := objective.ContaminantTrials(l.data)
	tally := untilted(r.design, false).Tally(cell, trials, count, nil)
	return exactmath.Scaled(1/tally.Weight(), tally.Nodes())
}

func (l *Likelihood) placeContaminants(r *resolution, members [][]int) {
	layout, ranges := l.layout(), l.data.Ranges()
	for mesh, blocks := range r.blocks {
		r.contaminants = append(r.contaminants, l.tallyContaminants(r, members[mesh][0]))
		uniform := make([]float64, blocks.Nodes)
		for group := range layout.Runs() * layout.Groups() {
			if layout.Categories != nil && group%layout.Groups() == len(layout.Categories) {
				continue
			}
			block := blocks.All[group]
			for node := range block.Nodes() {
				density, stride := 1/float64(max(1, len(layout.Categories))), block.Nodes()
				for k, scale := range block.Scales {
					stride /= scale.Nodes
					span := ranges[k+max(0, group/layout.Groups()-1)]
					density *= scale.Width(scale.Value(float64(node/stride%scale.Nodes))) / (span[1] - span[0])
				}
				uniform[block.First+node] = density
			}
		}
		r.uniform = append(r.uniform, uniform)
	}
}
