package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Race takes several starts to their minima on ever more trials, and drops each as soon as the measured noise
// shows it to be worse than another (Maron and Moore 1997). Its losses are on the scale of chi-square.
type Race struct {
	// Descend runs a local method from each point, under the fixed noise of a heat.
	Descend func(heat int, from []Point) ([]Descent, error)
	// Losses evaluates points with the trials of a heat. Its own noise is that of index 0, and the others are fresh.
	Losses func(heat, noise int, points []Point) ([]float64, error)
	// Slack is how far above its minimum a descent of a heat may end by chance, at about the given loss.
	Slack func(heat int, loss float64) float64
	// LeastHeats are run even by a lone start, and MostHeats even if rivals are left.
	LeastHeats, MostHeats int
	// PerLoss converts the loss of a Descent to chi-square.
	PerLoss float64
}

const (
	// RivalGap is the chi-square within which a minimum is a rival of the best: it is then at least a twentieth
	// as likely.
	RivalGap = 6
	// A gap is measured on freshNoises, and counts beyond sureErrors of its standard errors.
	freshNoises, sureErrors = 4, 3
	// resolvedGap is the uncertainty of a gap at which more trials would change nothing.
	resolvedGap = 4
	// A heat takes several times the trials of the one before, so at most one in thinning of the starts goes on to
	// it, or else leastKept.
	thinning, leastKept = 3, 3
)

// Run returns the minima that are left, the best first.
func (r Race) Run(starts []Descent) (left []Descent, err error) {
	left = starts
	for heat := range r.MostHeats {
		if left, err = r.descend(heat, left); err != nil {
			return nil, err
		}
		most := max(leastKept, (len(left)+thinning-1)/thinning)
		if left, err = r.merge(heat, left); err != nil {
			return nil, err
		}
		doubt := 0.0
		if len(left) > 1 {
			if left, doubt, err = r.eliminate(heat, left); err != nil {
				return nil, err
			}
		}
		left = left[:min(len(left), most)]
		if heat+1 >= r.LeastHeats && doubt <= resolvedGap {
			break
		}
	}
	return left, nil
}

func pointsOf(descents []Descent) (points []Point) {
	for _, d := range descents {
		points = append(points, d.At)
	}
	return points
}

func (r Race) descend(heat int, from []Descent) ([]Descent, error) {
	ends, err := r.Descend(heat, pointsOf(from))
	if err != nil {
		return nil, err
	}
	for i := range ends {
		ends[i].Joined = from[i].Joined
		ends[i].History = slices.Concat(from[i].History, ends[i].History)
	}
	Rank(ends)
	return ends, nil
}

// merge joins each end to a better one unless the loss rises half-way between them (Ursem 1999).
func (r Race) merge(heat int, ends []Descent) (apart []Descent, err error) {
	for len(ends) > 0 {
		leader, rest := ends[0], ends[1:]
		var middles []Point
		for _, other := range rest {
			middles = append(middles, exactmath.Scaled(0.5, exactmath.AddScaled(leader.At, 1, other.At)))
		}
		losses, err := r.Losses(heat, 0, middles)
		if err != nil {
			return nil, err
		}
		ends = nil
		for i, other := range rest {
			const leastHill = 1
			if losses[i] > float64(other.Loss*r.PerLoss)+leastHill {
				ends = append(ends, other)
			} else if losses[i] <= float64((leader.Loss+other.Loss)*r.PerLoss/2)+leastHill {
				// Only a loss that is convex between the two confirms that they share a valley.
				leader.Joined += 1 + other.Joined
			}
		}
		apart = append(apart, leader)
	}
	return apart, nil
}

// eliminate ranks the ends on fresh noise, and drops those that are surely no rivals. It also returns by how much
// the gap of one that is left may be wrong.
func (r Race) eliminate(heat int, ends []Descent) (left []Descent, doubt float64, err error) {
	var byNoise exactmath.Matrix
	for noise := range freshNoises {
		losses, err := r.Losses(heat, 1+noise, pointsOf(ends))
		if err != nil {
			return nil, 0, err
		}
		byNoise = append(byNoise, losses)
	}
	losses, order := byNoise.Transposed(), make([]int, len(ends))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(exactmath.Mean(losses[a]), exactmath.Mean(losses[b]))
	})
	best := losses[order[0]]
	for rank, i := range order {
		gaps := exactmath.AddScaled(losses[i], -1, best)
		centred := exactmath.Centred(gaps)
		standardError := math.Sqrt(exactmath.Dot(centred, centred) / (freshNoises * (freshNoises - 1)))
		margin := float64(sureErrors*standardError) + r.Slack(heat, exactmath.Mean(best))
		if exactmath.Mean(gaps) > RivalGap+margin {
			continue
		}
		ends[i].Loss = exactmath.Mean(losses[i]) / r.PerLoss
		left = append(left, ends[i])
		if rank > 0 {
			doubt = max(doubt, margin)
		}
	}
	return left, doubt, nil
}
