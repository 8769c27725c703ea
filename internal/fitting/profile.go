package fitting

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/internal/vector"
)

// A path is a walk from the best fit along one axis, with the others refitted at each step.
type path struct {
	trail  []candidate // every refit
	within []point     // those inside the interval, and last its end
}

func (p path) end() point { return p.within[len(p.within)-1] }

// walkOut moves each of the axes down and up until the loss has risen by what marks 95%. That
// rise is scaled by the sandwich, so it is right for any objective's weights.
func (f *fitter) walkOut(best point, axes []int, covariance, inverse portable.Matrix, quantile float64) (candidate, []path, error) {
	how := sampling{f.finalTrials(), vector.Derive(f.Seed, forSearch), 2 * len(axes)}
	centre, err := f.refit(best, -1, how)
	if err != nil {
		return candidate{}, nil, err
	}
	paths, err := sideBySide(2*len(axes), 2*len(axes), func(k int) (path, error) {
		i := axes[k/2]
		// The others start where the linearised fit puts them.
		along := portable.Scaled(float64(2*(k%2)-1)/inverse[i][i], inverse[i])
		rise := float64(quantile * quantile * covariance[i][i] / inverse[i][i])
		return f.walk(centre.candidate, i, along, min(0.15, 0.6*quantile*math.Sqrt(covariance[i][i])), rise, how)
	})
	return centre.candidate, paths, err
}

// profile returns the interval of each parameter from its own two paths.
func (f *fitter) profile(best point, covariance, inverse portable.Matrix, quantile float64) ([][2]float64, map[string][]Profiled, error) {
	axes := make([]int, len(best))
	for i := range axes {
		axes[i] = i
	}
	centre, paths, err := f.walkOut(best, axes, covariance, inverse, quantile)
	if err != nil {
		return nil, nil, err
	}
	spans, curves := make([][2]float64, len(best)), map[string][]Profiled{}
	for i, a := range f.space.axes {
		down, up := paths[2*i], paths[2*i+1]
		spans[i] = [2]float64{min(best[i], down.end()[i]), max(best[i], up.end()[i])}
		for _, c := range slices.Concat(down.trail, []candidate{centre}, up.trail) {
			curves[a.name] = append(curves[a.name], Profiled{a.value(c.at[i]), c.loss})
		}
		slices.SortStableFunc(curves[a.name], func(a, b Profiled) int { return cmp.Compare(a.Value, b.Value) })
	}
	return spans, curves, nil
}

// followRidge widens linearised spans to hold the valley in which parameters trade off. Such a
// valley often bends, and then runs on far beyond where a straight line leaves it.
func (f *fitter) followRidge(spans [][2]float64, best point, covariance, inverse portable.Matrix, quantile float64) error {
	loosest := -1
	for i, row := range covariance {
		for j, product := range row {
			tradesOff := i != j && math.Abs(product) > tradeOff*math.Sqrt(row[i]*covariance[j][j])
			if tradesOff && (loosest < 0 || row[i] > covariance[loosest][loosest]) {
				loosest = i
			}
		}
	}
	if loosest < 0 {
		return nil
	}
	_, paths, err := f.walkOut(best, []int{loosest}, covariance, inverse, quantile)
	if err != nil {
		return err
	}
	for _, at := range slices.Concat(paths[0].within, paths[1].within) {
		for i, u := range at {
			spans[i] = [2]float64{min(spans[i][0], u), max(spans[i][1], u)}
		}
	}
	return nil
}

// walk steps one axis away from the centre. It ends where the loss passes the given rise, or at
// the bound if it never does.
func (f *fitter) walk(centre candidate, axis int, along point, step, rise float64, how sampling) (p path, err error) {
	bound := max(0, math.Copysign(1, along[axis]))
	// The root of the rise is nearly linear in the parameter, so it interpolates well.
	height := func(c candidate) float64 { return math.Sqrt(max(0, c.loss-centre.loss) / rise) }
	last := centre
	for len(p.trail) < 16 && last.at[axis] != bound {
		next, err := f.refit(clamped(portable.AddScaled(last.at, step, along)), axis, how)
		if err != nil {
			return p, err
		}
		p.trail = append(p.trail, next.candidate)
		moved := portable.AddScaled(next.at, -1, last.at)
		switch reached := height(next.candidate); {
		case reached > 2 && len(p.trail) < 8:
			step /= 3 // too far to interpolate, or the refit lost the valley
		case reached >= 1:
			p.within = append(p.within, portable.AddScaled(last.at, (1-height(last))/(reached-height(last)), moved))
			return p, nil
		default:
			if reached-height(last) < 0.4 {
				step *= 1.5
			}
			last, along = next.candidate, portable.Scaled(1/math.Abs(moved[axis]), moved)
			p.within = append(p.within, last.at)
		}
	}
	end := slices.Clone(last.at)
	end[axis] = bound
	p.within = append(p.within, end)
	return p, nil
}
