package likelihood

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The error of smoothing goes with the mean over trials of (f''/f)², which for a normal density is 2/SD⁴. So that mean
// gives the width of a model's features in nodes, and a narrow peak counts even if it is rare.

// These are by the number of scales. A scale is doubled if the width is under leastWidth, and the narrowest kernel
// blurs one under blurredWidth. Two scales have fewer nodes each, since the work grows as their product.
var (
	leastWidth, blurredWidth = [3]float64{1: 4, 2: 1.5}, [3]float64{1: 2, 2: 1.1}
	mostDoubledNodes         = [3]int{1: design.MaxScaleNodes, 2: 200}
)

// A roughness is the sum of that square over trials, without its noise, and the number of nodes behind it.
type roughness struct{ sum, nodes, trials float64 }

// sharedNoise is the variance of a second difference over the mean count, when trials are shared between two nodes. If
// they are shared along a second scale as well, it is sharedAgain as much.
const sharedNoise, sharedAgain = 8.0 / 3, 2.0 / 3

// add takes a block's weights along one scale. The nodes at the ends hold trials from beyond, and are left out.
func (r *roughness) add(block design.Block, weights []float64, scale int) {
	const pseudoTrials = 2 // which keep nearly empty nodes from counting
	stride, noise := 1, sharedNoise
	if len(block.Scales) == 2 {
		noise *= sharedAgain
		stride = [2]int{block.Scales[1].Nodes, 1}[scale]
	}
	nodes := block.Scales[scale].Nodes
	for node, weight := range weights {
		if along := node / stride % nodes; along < 2 || along >= nodes-2 {
			continue
		}
		sides, twice := weights[node-stride]+weights[node+stride], float64(2*weight)
		mean := float64((sides + twice) / 4)
		r.sum += (exactmath.Squared(sides-twice) - float64(noise*mean)) / (mean + pseudoTrials)
		r.nodes += mean / (mean + pseudoTrials)
	}
}

// width is the most that the noise allows, or NaN if that hides it.
func (r roughness) width() float64 {
	const sureErrors = 3
	sure := r.sum - float64(sureErrors*sharedNoise*math.Sqrt(3*r.nodes))
	return math.Sqrt(math.Sqrt(2 * r.trials / sure))
}

// doublings returns the frame's, with more for each scale that is too coarse, and whether one has to stay blurred.
func (s *Simulation) doublings() (doublings [][2]int, isBlurred bool) {
	r, layout := s.resolution, s.likelihood.layout()
	all := make([][2]roughness, len(r.blocks))
	for _, a := range s.anchors {
		own := &all[r.design.Cells[a.cell].Mesh]
		for _, block := range r.blocksOf(a.cell).All[:layout.Groups()] {
			for scale := range block.Scales {
				own[scale].add(block, part(a.tally.Nodes(), block), scale)
			}
		}
		own[0].trials += a.tally.Weight()
		own[1].trials += a.tally.Weight()
	}
	doublings = r.frame.doublings
	for index, mesh := range r.design.Tallying.Meshes {
		scales, numbers := len(mesh.Scales), 2*r.blocks[index].Nodes
		for k, scale := range mesh.Scales {
			switch width := all[index][k].width(); {
			case !(width < leastWidth[scales]):
			case 2*scale.Nodes > mostDoubledNodes[scales] || 2*numbers > design.MaxTally:
				isBlurred = isBlurred || width < blurredWidth[scales]
			default:
				doublings = append(make([][2]int, 0, len(all)), doublings...)[:len(all)]
				doublings[index][k]++
				numbers *= 2
			}
		}
	}
	return doublings, isBlurred
}
