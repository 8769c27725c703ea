package search

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Scoring finds the point at which a noisy gradient is zero. Each round simulates with fresh noise
// and takes one step of Fisher's scoring, and the estimate is the mean of where the rounds aimed
// (Robbins and Monro 1951). No two noisy losses are ever compared, and the scatter of the aims is the
// estimate's Monte Carlo error.

const (
	// SettledError is that error, in standard errors, at which the rounds stop. Ten seeds then give
	// estimates within half a standard error of one another.
	SettledError = 0.1
	// leastAveraged rounds are the fewest whose scatter says anything.
	leastAveraged = 4
	// surveys are rounds that only find the axes and the lengths of the chords.
	surveys = 2
	// stepPrecision damps a step along which the data say little, as a prior SD of half the cube would.
	stepPrecision = 4
	// trustedHalves is how far a step may go, in half-chords: not far beyond where its slopes were measured.
	trustedHalves = 3
	// A half-chord is no longer than localChord of the cube, since valleys bend, unless that is less
	// than leastChordErrors standard errors.
	localChord, leastChordErrors = 0.06, 1.5
	shortestChord, longestChord  = 1e-5, 0.2
)

// Noise in a slope adds to the curvature, which shortens the steps and scatters their aims. So a chord
// gets as many trials as bring the noise to this share of the curvature.
const wantedNoise = 0.15

// A Gradient is a Jacobian with a sample of its own noise. Its residuals are scaled so that their sum
// of squares is a chi-square.
type Gradient struct {
	Jacobian, Noise exactmath.Matrix
	// UsualNoise is what Noise would have been without any chord's extra effort.
	UsualNoise exactmath.Matrix
}

// A Round is what one simulation of a point and its chords gave.
type Round struct {
	Candidate
	Gradient
}

// A Noisy function is one that Scoring can solve.
type Noisy struct {
	// Round simulates with the noise of the given index. A survey's is negative, and needs only a Gradient.
	Round func(index int, at Point, chords Chords) (Round, error)
	// ChordRise is the sum of squares by which the two ends of a chord should differ.
	ChordRise  float64
	MostEffort int
	// Near, if it is set, is from nearby, and saves the surveys.
	Near Gradient
	Held int // a dimension that stays where it is, or NoneHeld
	// ByScatter judges the warm-up and each dimension's error by the aims' scatter alone, as the second edition did.
	// A few aims say little of that, so it takes about twice the rounds.
	ByScatter bool
}

// Settled is where Scoring ended.
type Settled struct {
	Descent
	First int // of the rounds that were averaged; the rest were still on their way
	// Covariance is that of the estimate from simulation noise.
	Covariance exactmath.Matrix
	// Slope is that of the sum of squares along the held dimension.
	Slope float64
}

func (f Noisy) halfChord(curvature float64) float64 {
	standardError := 1 / math.Sqrt(curvature)
	longest := max(localChord, min(longestChord, leastChordErrors*standardError))
	return max(shortestChord, min(longest, standardError*math.Sqrt(f.ChordRise)/2))
}

// Survey returns a gradient at a point that is good enough to lay chords by.
func (f Noisy) Survey(at Point) (Gradient, error) {
	if f.Near.Jacobian != nil {
		return f.Near, nil
	}
	found := Gradient{Jacobian: exactmath.NewMatrix(len(at), 0)}
	half := func(float64) float64 { return firstChord / 2 }
	for i := range surveys {
		round, err := f.Round(-1-i, at, PrincipalChords(at, found.Jacobian, half))
		if err != nil {
			return found, err
		}
		found, half = round.Gradient, f.halfChord
	}
	found.UsualNoise = nil // that of chords which were still being fitted says little
	return found, nil
}

// Chords returns those that suit a gradient.
func (f Noisy) Chords(at Point, g Gradient) Chords {
	chords := PrincipalChords(at, g.Jacobian, f.halfChord)
	if g.UsualNoise == nil {
		return chords
	}
	curvatures, noises, usual := chords.along(g.Jacobian), chords.along(g.Noise), chords.along(g.UsualNoise)
	for k, curvature := range curvatures {
		effort := usual[k] / (wantedNoise * (max(0, curvature-noises[k]) + stepPrecision))
		if effort > 1 {
			chords.Efforts[2*k] = int(min(float64(f.MostEffort), math.Round(effort)))
			chords.Efforts[2*k+1] = chords.Efforts[2*k]
		}
	}
	return chords
}

// reach returns the least share of the way to the root that a round's step goes along any of its axes.
func (g Gradient) reach(chords Chords) float64 {
	const leastReach = 0.1
	least, noises := 1.0, chords.along(g.Noise)
	for k, curvature := range chords.along(g.Jacobian) {
		least = min(least, 1-noises[k]/(curvature+stepPrecision))
	}
	return max(leastReach, least)
}

// Scoring runs rounds until the estimate has settled, or o.MaxIterations of them.
func Scoring(f Noisy, from Point, o Options) (Settled, error) {
	gradient, err := f.Survey(from)
	if err != nil {
		return Settled{}, err
	}
	s := Settled{Descent: Descent{Candidate: Candidate{At: from}}}
	var aims exactmath.Matrix
	var slopes, reaches []float64
	wasLong := false // the last step
	for index := 0; index < o.MaxIterations && !s.Converged; index++ {
		chords := f.Chords(s.At, gradient)
		round, err := f.Round(index, s.At, chords)
		if err != nil {
			return Settled{}, err
		}
		gradient = round.Gradient
		aim, slope := f.aim(round, chords)
		aims = append(aims, aim)
		slopes = append(slopes, slope)
		reaches = append(reaches, gradient.reach(chords))
		variances := Inverse(gradient.Jacobian, stepPrecision)
		switch {
		case f.ByScatter:
			s.First = warmUp(aims, variances)
		case isLong(exactmath.AddScaled(aim, -1, round.At), gradient) && index < o.MaxIterations/2:
			// Later on a step is long only for its noise, and must count.
			s.First, wasLong = index, true
		case wasLong:
			s.First, wasLong = index, false
		}
		var mean Point
		mean, s.Covariance = meanWithError(aims[s.First:], exactmath.Mean(reaches[s.First:]))
		if !f.ByScatter {
			s.Covariance = pooled(s.Covariance, variances, len(aims)-s.First)
		}
		s.Converged = len(aims)-s.First >= leastAveraged && largestRatio(s.Covariance, variances) <= SettledError
		s.Record(Candidate{At: Clamped(mean), Loss: round.Loss}, o)
	}
	s.Slope = exactmath.Mean(slopes[s.First:])
	return s, nil
}

// aim returns where a round's linearised residuals are least, and their slope there along the held dimension.
func (f Noisy) aim(round Round, chords Chords) (aim Point, slope float64) {
	to, _ := Step(round.Candidate, Holding(round.Jacobian, f.Held), stepPrecision)
	step := chords.within(exactmath.AddScaled(to, -1, round.At), trustedHalves)
	if f.Held != NoneHeld {
		residuals := exactmath.AddScaled(round.Residuals, 1, round.Jacobian.Transposed().Apply(step))
		slope = 2 * exactmath.Dot(round.Jacobian[f.Held], residuals)
	}
	return exactmath.AddScaled(round.At, 1, step), slope
}

// Inverse returns the covariance that a Jacobian implies, given a prior precision in each dimension.
func Inverse(jacobian exactmath.Matrix, prior float64) exactmath.Matrix {
	return jacobian.TimesTransposed(jacobian).Map(func(x float64) float64 { return 1 / (max(0, x) + prior) })
}

// isLong reports whether a step goes further than its slopes, which are right to about a tenth, can be trusted.
func isLong(step []float64, g Gradient) bool {
	const trustedChiSquare = 4 // a dimension
	change := g.Jacobian.Transposed().Apply(step)
	return exactmath.Dot(change, change) > trustedChiSquare*float64(len(step))
}

// pooled draws the covariance of a few aims towards a multiple of the estimate's own, which is its shape if the
// simulated trials are like more observed ones. All dimensions then tell its size.
func pooled(covariance, variances exactmath.Matrix, aims int) exactmath.Matrix {
	const shapeCounts = 6 // degrees of freedom
	size := 0.0
	for i := range covariance {
		size += covariance[i][i] / variances[i][i] / float64(len(covariance))
	}
	share := shapeCounts / float64(shapeCounts+aims-1)
	return covariance.Plus(-share, covariance).Plus(share*size, variances)
}

// warmUp returns how many of the first aims to leave out: as many as make the mean of the rest most
// precise (White 1997). The very first is never trusted once there is a second.
func warmUp(aims, variances exactmath.Matrix) (first int) {
	if len(aims) <= leastAveraged {
		return min(1, len(aims)-1)
	}
	least := math.Inf(1)
	for skipped := 0; skipped <= len(aims)-max(leastAveraged, len(aims)/2); skipped++ {
		_, covariance := meanWithError(aims[skipped:], 1)
		if ratio := largestRatio(covariance, variances); ratio < least {
			first, least = skipped, ratio
		}
	}
	return first
}

// meanWithError returns the mean of some points, and its covariance. Steps that reach only a share of
// the way scatter less than they should, by that share.
func meanWithError(points exactmath.Matrix, reach float64) (mean Point, covariance exactmath.Matrix) {
	n := float64(len(points))
	var centred exactmath.Matrix
	for _, values := range points.Transposed() {
		mean = append(mean, exactmath.Mean(values))
		centred = append(centred, exactmath.Scaled(1/(reach*math.Sqrt(n*max(1, n-1))), exactmath.Centred(values)))
	}
	return mean, centred.TimesTransposed(centred)
}

// largestRatio is that of the SDs under two covariances, over the dimensions.
func largestRatio(a, b exactmath.Matrix) (largest float64) {
	for i := range a {
		largest = max(largest, math.Sqrt(a[i][i]/b[i][i]))
	}
	return largest
}
