package ascent

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A difference should be long, since noise matters less the longer it is, and yet every term must be nearly
// quadratic along it. These bound it to either side.
const (
	// usualChange is that of the trials' ln p (RMS), at which the curvature is right to about 3%.
	// Where single trials have much say, it is tailChange, since their ln p bend the most.
	usualChange, tailChange = 0.2, 0.14
	// mostChange is that of a trial which rules a direction alone, as the fastest can rule a non-decision time.
	// It counts for less in a remote trial, whose ln p is the more nearly linear for being steep.
	mostChange = 0.8
	// longest is a share of the cube, since valleys bend.
	longest = 0.1
)

// metricOf returns the matrix in whose norm a difference has the length 1, from ordinary scores and their information.
func metricOf(scores, information exactmath.Matrix, needsTails bool) exactmath.Matrix {
	change := usualChange
	if needsTails {
		change = tailChange
	}
	trials := float64(len(scores[0]))
	local := diagonal(len(scores), 1/(longest*longest))
	metric := local.Plus(1/(trials*change*change), information)
	byTrial := scores.Transposed()
	for trial, leverage := range leverages(scores) {
		metric.AddOuter(leverage/(mostChange*mostChange), byTrial[trial])
	}
	return metric
}

// leverages returns each trial's share of the scores' variability, in the direction of its own score.
func leverages(scores exactmath.Matrix) (all []float64) {
	root := scores.TimesTransposed(scores).Plus(1, diagonal(len(scores), 1/(longest*longest))).Cholesky()
	for _, score := range scores.Transposed() {
		white := root.Whiten(score)
		all = append(all, exactmath.Dot(white, white))
	}
	return all
}

// axes are the directions of a round's differences. They are conjugate in the metric, and turned at random, so that
// several rounds show the whole curvature.
type axes struct {
	at         search.Point
	directions exactmath.Matrix
	// behind is the share of each direction that the cube leaves room for backwards. Forwards there is room for all.
	behind []float64
}

// A dimension with under pinnedRoom of its difference to a bound gets a direction of its own, which points inwards
// and is pinnedLength as long. The others shorten theirs to fit.
const pinnedRoom, pinnedLength = 1.0 / 3, 0.5

func newAxes(at search.Point, metric exactmath.Matrix, seed uint64, index int) axes {
	reach := metric.Cholesky().Inverse()
	metric = metric.Plus(0, metric)
	var inner, pinned []int
	for i, u := range at {
		if room := min(u, 1-u); room < pinnedRoom*math.Sqrt(reach[i][i]) {
			pinned = append(pinned, i)
		} else {
			inner = append(inner, i)
			metric[i][i] += 1 / (room * room)
		}
	}
	a := axes{at: at}
	// Random vectors in the metric's own units are made conjugate by the method of Gram and Schmidt.
	add := func(direction []float64, earlier exactmath.Matrix) {
		for _, other := range earlier {
			direction = exactmath.AddScaled(direction, -exactmath.Dot(direction, metric.Apply(other)), other)
		}
		length := math.Sqrt(exactmath.Dot(direction, metric.Apply(direction)))
		a.directions, a.behind = append(a.directions, exactmath.Scaled(1/length, direction)), append(a.behind, 1)
	}
	var within exactmath.Matrix
	for _, i := range inner {
		within = append(within, pick(metric[i], inner))
	}
	colouring := within.Map(func(x float64) float64 { return 1 / math.Sqrt(x) })
	lots := vector.NewStream(seeds.Derive(seed, seeds.ForJacobian), uint64(index))
	for range inner {
		white, direction := make([]float64, len(inner)), make([]float64, len(at))
		for k := range white {
			white[k] = float64(lots.Normal())
		}
		for k, x := range colouring.Apply(white) {
			direction[inner[k]] = x
		}
		add(direction, a.directions)
	}
	for _, i := range pinned {
		inwards := make([]float64, len(at))
		inwards[i] = math.Copysign(1, 0.5-at[i])
		add(inwards, a.directions[:len(inner)])
		last := len(a.directions) - 1
		a.directions[last] = exactmath.Scaled(pinnedLength, a.directions[last])
		a.behind[last] = min(1, min(at[i], 1-at[i])/math.Abs(a.directions[last][i]))
	}
	return a
}

func pick(values []float64, indexes []int) (picked []float64) {
	for _, i := range indexes {
		picked = append(picked, values[i])
	}
	return picked
}

// points returns the middle, and then the forward and the backward end of each direction.
func (a axes) points() []search.Point {
	points := []search.Point{a.at}
	for k, direction := range a.directions {
		points = append(points, search.Clamped(exactmath.AddScaled(a.at, 1, direction)))
		points = append(points, search.Clamped(exactmath.AddScaled(a.at, -a.behind[k], direction)))
	}
	return points
}

// slopes returns the gradient of every term, by dimension.
func (a axes) slopes(terms Terms) exactmath.Matrix {
	// With the directions as the rows of D, that is D⁻¹ = Dᵀ (D Dᵀ)⁻¹ times the slopes along them.
	gram := a.directions.TimesTransposed(a.directions).Cholesky()
	slopes := exactmath.NewMatrix(len(a.at), len(terms.Values[0]))
	for i, column := range a.directions.Transposed() {
		for k, share := range gram.Solve(column) {
			share /= 1 + a.behind[k]
			ahead, behind := terms.Values[1+2*k], terms.Values[2+2*k]
			for term := range slopes[i] {
				slopes[i][term] += float64(share * (ahead[term] - behind[term]))
			}
		}
	}
	return slopes
}

// A bend is minus the second derivative of ln L along a direction.
type bend struct {
	direction []float64
	curvature float64
}

// bends returns those of the directions that have room on both sides.
func (a axes) bends(terms Terms) (bends []bend) {
	sumAt := func(point int) float64 { return exactmath.Sum(terms.Values[point][:len(terms.Remoteness)+1]) }
	for k, behind := range a.behind {
		if behind < 0.5 {
			continue
		}
		forwards := sumAt(1+2*k) - sumAt(0)
		backwards := sumAt(2+2*k) - sumAt(0)
		bends = append(bends, bend{slices.Clone(a.directions[k]), -2 * (forwards + backwards/behind) / (1 + behind)})
	}
	return bends
}
