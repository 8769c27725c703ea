package posterior

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A depthScale compresses how far a point lies below the top of the posterior: depth d counts as
// scale*ln(1 + d/scale). Least squares on that scale are as exact near the top as they can be, and a point beyond a
// cliff still says that it is low without bending all the rest.
type depthScale struct{ top, scale float64 }

func newDepthScale(heights []float64, dimensions int) depthScale {
	const leastScale = 4 // beside the depth of a typical point, which grows with the dimensions
	return depthScale{slices.Max(heights), leastScale + float64(dimensions)}
}

func (d depthScale) slope(height float64) float64 { return d.scale / (d.scale + max(0, d.top-height)) }

func (d depthScale) compress(height float64) float64 {
	if height > d.top {
		return height - d.top
	}
	return float64(d.scale * exactmath.Log(d.slope(height)))
}

// residual is that of Gauss and Newton, in units of ln L.
func (d depthScale) residual(observed, predicted float64) float64 {
	return (d.compress(observed) - d.compress(predicted)) / d.slope(predicted)
}

// A record is all that has been simulated about one peak.
type record struct {
	points     []Observation
	efforts    []float64
	logPriors  []float64
	dimensions int
	// termsAreLogs is as in a Problem. isFocused says that only the prior decides which points matter.
	termsAreLogs, isFocused bool
}

func (r *record) add(round Round, effort float64, prior LogDensity) {
	for _, o := range round {
		logPrior := prior(o.At)
		if r.isFocused {
			logPrior -= o.mean()
		}
		r.points, r.efforts = append(r.points, o), append(r.efforts, effort)
		r.logPriors = append(r.logPriors, logPrior)
	}
}

// heights are the observed ones of the posterior.
func (r *record) heights() []float64 {
	heights := slices.Clone(r.logPriors)
	for i, o := range r.points {
		heights[i] += o.mean()
	}
	return heights
}

// weights are 1 for a point at the top that had the last round's effort.
func (r *record) weights(depth depthScale, heights []float64) []float64 {
	weights := make([]float64, len(heights))
	for i, height := range heights {
		weights[i] = exactmath.Squared(depth.slope(height)) * r.efforts[i] / r.efforts[len(r.efforts)-1]
	}
	return weights
}

// noise returns the variance of one evaluation at the last round's effort, apart from what its block shares.
func (r *record) noise() float64 {
	heights := r.heights()
	weights := r.weights(newDepthScale(heights, r.dimensions), heights)
	gaps := make([]float64, len(r.points))
	for i, o := range r.points {
		gaps[i] = o.Logs[0] - o.Logs[1]
	}
	centre(gaps, weights)
	sum, count := 0.0, 0.0
	for i, gap := range gaps {
		sum += float64(weights[i] * gap * gap)
		count += weights[i] * r.efforts[len(r.efforts)-1] / r.efforts[i]
	}
	return sum / (2 * count) * blockSize / (blockSize - 1)
}

// countingSlope is the least slope of the depth scale at which a point counts as seen.
const countingSlope = 0.2

// fit returns the patch, whose level is that of the noisy evaluations, and its outline.
func (r *record) fit() (*Patch, LogDensity) {
	heights := r.heights()
	depth := newDepthScale(heights, r.dimensions)
	weights := r.weights(depth, heights)
	var points, counting exactmath.Matrix
	for i, o := range r.points {
		points = append(points, o.At)
		if depth.slope(heights[i]) > countingSlope {
			counting = append(counting, o.At)
		}
	}
	if len(counting) < 2*blockSize {
		counting = points
	}
	spread := MomentsOf(counting)
	p := &Patch{Centre: spread.Mean, Tried: boxAbout(points), Seen: boxAbout(counting)}
	for i, row := range spread.Covariance {
		const leastScale = 1e-9
		p.Scale = append(p.Scale, max(leastScale, math.Sqrt(row[i])))
	}
	outline := r.fitEffects(p, weights)
	reader := p.reader()
	var effects exactmath.Matrix
	for _, at := range counting {
		reader.findEffects(at)
		effects = append(effects, slices.Clone(reader.effects))
	}
	p.SeenEffects = boxAbout(effects)
	r.fitCorrection(p, depth, weights)
	return p, outline
}

// updates of the variances go with each fit of a ridge.
const updates = 3

// shrinking returns variances from which a ridge starts, by degree from the second on. Each degree's coefficients are
// a third of the last one's.
func shrinking(first float64) (variances []float64) {
	for range mostDegree - 1 {
		variances, first = append(variances, first), first/9
	}
	return variances
}

// fitEffects also returns an outline of ln L, from quadratics for the leading effects alone. That is too rough to
// sample, but it follows a valley far beyond the points, where higher powers go astray.
func (r *record) fitEffects(p *Patch, weights []float64) (outline LogDensity) {
	// Across a thin valley, an effect changes by hundreds over the spread of a parameter.
	const slopeVariance, bendVariance, leastNoise = 1e6, 1, 1e-6
	var values, rows exactmath.Matrix
	if values, p.Leading = r.effects(p, weights); len(values[0]) == 0 {
		return func([]float64) float64 { return 0 }
	}
	reader := p.reader()
	for _, o := range r.points {
		reader.findPowers(o.At, p.Tried)
		rows = append(rows, slices.Clone(reader.powers))
	}
	fit := func(terms, effects int) (coefficients exactmath.Matrix, origin []float64) {
		// Each bend is a kind of its own, so that one parameter's curve does not let another's follow the noise.
		regression := ridge{variances: []float64{slopeVariance}, leastNoise: leastNoise}
		for _, m := range reader.monomials[:terms] {
			kind := givenKind
			if m.degree > 1 {
				kind = len(regression.variances)
				regression.variances = append(regression.variances, shrinking(bendVariance)[m.degree-2])
			}
			regression.kinds = append(regression.kinds, kind)
		}
		own, columns := rows.Transposed()[:terms].Transposed(), values.Transposed()[:effects]
		coefficients = regression.fit(own, columns.Transposed(), weights, 2*updates)
		for k, column := range columns {
			origin = append(origin, weightedMean(exactmath.AddScaled(column, -1, own.Apply(coefficients[k])), weights))
		}
		return coefficients, origin
	}
	p.Effects, p.Origin = fit(len(reader.monomials), len(values[0]))
	rough, origin := fit(reader.quadratic, max(1, p.Leading))
	return func(at []float64) (sum float64) {
		for i, x := range at {
			reader.powers[i] = (x - p.Centre[i]) / p.Scale[i]
		}
		expand(reader.monomials[:reader.quadratic], reader.powers)
		for k, row := range rough {
			sum -= float64(exactmath.Squared(origin[k]+dot(row, reader.powers)) / 2)
		}
		return sum
	}
}

func (r *record) fitCorrection(p *Patch, depth depthScale, weights []float64) {
	// The slope along an effect is a few at most, and the effects leave a coordinate's own powers about 1 to mend.
	const givenVariance, ownPowerVariance = 25, 1
	// The rest start where they hardly matter.
	const pairVariance, cubeVariance, pointVariance = 1e-3, 1e-5, 1e-5
	const reweighings, leastNoise = 3, 1e-4
	reader := p.reader()
	var rows exactmath.Matrix
	var rest []float64
	for i, o := range r.points {
		rest = append(rest, reader.findTerms(o.At)+r.logPriors[i])
		rows = append(rows, slices.Clone(reader.terms))
	}
	variances := []float64{givenVariance, ownPowerVariance, pairVariance, cubeVariance}
	regression := ridge{
		kinds:      reader.kinds(),
		variances:  append(variances, shrinking(pointVariance)...),
		lastGiven:  ownPowerKind,
		leastNoise: leastNoise + float64(r.noise()/2),
	}
	heights := r.heights()
	working := exactmath.AddScaled(heights, -1, rest)
	for range reweighings {
		p.Correction = regression.fit(rows, exactmath.Matrix{working}.Transposed(), weights, updates)[0]
		fitted := rows.Apply(p.Correction)
		left := exactmath.AddScaled(working, -1, fitted)
		p.Level = weightedMean(left, weights)
		own := slices.Clone(left)
		centre(own, weights)
		predicted := exactmath.AddScaled(exactmath.AddScaled(rest, 1, working), -1, own)
		for i, height := range predicted {
			working[i] = height - rest[i] + depth.residual(heights[i], height)
		}
		weights = r.weights(depth, predicted)
	}
}

// errorsOf returns the Error and LeastError of a patch at the points from the given one on. Each has two evaluations
// with independent noise, so the mean product of their residuals is the squared error of the patch alone.
func (r *record) errorsOf(p *Patch, first int) (estimate, least float64) {
	reader, points := p.reader(), r.points[first:]
	var predicted, weights []float64
	for i, o := range points {
		predicted = append(predicted, reader.log(o.At)+r.logPriors[first+i])
	}
	// The top is the observed one, or else one wild prediction would leave all other points without weight.
	depth := newDepthScale(r.heights()[first:], r.dimensions)
	var residuals [2][]float64
	for i, height := range predicted {
		// A point that proves high counts as much as one that was thought so: it shows ground that was missed.
		slope := depth.slope(max(height, slices.Min(points[i].Logs[:])+r.logPriors[first+i]))
		weights = append(weights, exactmath.Squared(exactmath.Squared(slope)))
		for k, log := range points[i].Logs {
			residuals[k] = append(residuals[k], (depth.compress(log+r.logPriors[first+i])-depth.compress(height))/slope)
		}
	}
	centre(residuals[0], weights)
	centre(residuals[1], weights)
	products, gaps := make([]float64, len(points)), make([]float64, len(points))
	for i := range points {
		products[i] = residuals[0][i] * residuals[1][i]
		gaps[i] = exactmath.Squared(residuals[0][i]-residuals[1][i]) / 2
	}
	// The points of a block share much of their noise, so the margin is a wide one.
	const margin = 3
	square, doubt := weightedMean(products, weights), weightedMean(gaps, weights)/math.Sqrt(EffectiveSize(weights))
	return math.Sqrt(max(0, square)), math.Sqrt(max(0, square-float64(margin*doubt)))
}
