package ascent

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A round is what the differences about one point gave.
type round struct {
	at         search.Point
	effort     float64
	gradient   []float64
	scores     exactmath.Matrix // of the observed trials
	remoteness []float64
	bends      []bend
	replicates float64
}

func newRound(a axes, terms Terms, effort float64) *round {
	slopes, trials := a.slopes(terms), len(terms.Remoteness)
	r := &round{
		at:         a.at,
		effort:     effort,
		gradient:   slopes.Apply(terms.Weights),
		remoteness: terms.Remoteness,
		bends:      a.bends(terms),
		replicates: terms.Replicates,
	}
	for _, row := range slopes {
		r.scores = append(r.scores, slices.Clone(row[:trials]))
	}
	return r
}

// ordinary returns scores in which a remote trial counts as an ordinary one.
func (r *round) ordinary(scores exactmath.Matrix) exactmath.Matrix {
	scores = scores.Plus(0, scores)
	for _, row := range scores {
		for i, remoteness := range r.remoteness {
			row[i] /= remoteness
		}
	}
	return scores
}

func totalEffort(rounds []*round) (sum float64) {
	for _, r := range rounds {
		sum += r.effort
	}
	return sum
}

// A pool is several rounds about nearly the same point, each weighted by its effort.
type pool struct {
	rounds                        []*round
	effort                        float64
	scores, ordinary, variability exactmath.Matrix
	// scoreNoise is the sum over trials of their scores' covariance in a round of the effort 1.
	scoreNoise exactmath.Matrix
	// information is the variability of the ordinary trials, which is about the curvature if the model is true. The
	// excess of the curvature is in units of it, and each of its numbers has about the variance excessNoise.
	information, excess exactmath.Matrix
	excessNoise         float64
}

func newPool(rounds []*round) *pool {
	free, trials := len(rounds[0].at), len(rounds[0].remoteness)
	p := &pool{rounds: rounds, effort: totalEffort(rounds), scores: exactmath.NewMatrix(free, trials)}
	for _, r := range rounds {
		p.scores = p.scores.Plus(r.effort/p.effort, r.scores)
	}
	last := rounds[len(rounds)-1]
	p.scoreNoise = exactmath.NewMatrix(free, free)
	ordinaryNoise := exactmath.NewMatrix(free, free)
	for _, r := range rounds {
		share, errors := r.effort/float64(max(1, len(rounds)-1)), r.scores.Plus(-1, p.scores)
		p.scoreNoise = p.scoreNoise.Plus(share, errors.TimesTransposed(errors))
		ordinaryNoise = ordinaryNoise.Plus(share, last.ordinary(errors).TimesTransposed(last.ordinary(errors)))
	}
	p.ordinary = last.ordinary(p.scores)
	p.variability = without(p.scores.TimesTransposed(p.scores), p.scoreNoise, 1/p.effort)
	p.information = without(p.ordinary.TimesTransposed(p.ordinary), ordinaryNoise, 1/p.effort)
	p.fitExcess()
	return p
}

// without takes a share of the noise out of a sum of outer products. It leaves a tenth at least in every direction,
// since the noise is itself an estimate.
func without(products, noise exactmath.Matrix, share float64) exactmath.Matrix {
	const leastLeft, tiny = 0.1, 1e-9
	root := products.Map(func(x float64) float64 { return math.Sqrt(max(0, x) + tiny) })
	inverseRoot := products.Map(func(x float64) float64 { return 1 / math.Sqrt(max(0, x)+tiny) })
	left := between(inverseRoot, noise).Map(func(x float64) float64 { return max(leastLeft, 1-float64(share*x)) })
	return between(root, left)
}

// between returns outer * inner * outer, for symmetric matrices.
func between(outer, inner exactmath.Matrix) exactmath.Matrix {
	return outer.TimesTransposed(inner).TimesTransposed(outer)
}

// fitExcess estimates by how much the curvature is above the information. That is a ridge regression of the bends on
// the squares of their directions, solved in its dual form.
func (p *pool) fitExcess() {
	const (
		// A second difference has 12 times the variance of a central first one.
		bendNoise = 12
		// leastNoise is the variance of what is not quadratic, and leastPrior that of the excess in a small sample.
		leastNoise, leastPrior = 0.03 * 0.03, 0.3 * 0.3
		// mostBends bounds the work, which grows as their cube.
		mostBends = 400
	)
	colouring := p.information.Map(func(x float64) float64 { return math.Sqrt(max(0, x) + stepPrecision) })
	var units exactmath.Matrix
	var excesses, noises []float64
	for _, r := range p.rounds {
		for _, b := range r.bends {
			white := colouring.Apply(b.direction)
			square := exactmath.Dot(white, white)
			noise := bendNoise * exactmath.Dot(b.direction, p.scoreNoise.Apply(b.direction)) / r.effort
			units = append(units, exactmath.Scaled(1/math.Sqrt(square), white))
			excess := b.curvature - exactmath.Dot(b.direction, p.information.Apply(b.direction))
			excesses, noises = append(excesses, excess/square), append(noises, leastNoise+noise/(square*square))
		}
	}
	skipped := max(0, len(units)-mostBends)
	units, excesses, noises = units[skipped:], excesses[skipped:], noises[skipped:]
	p.excess = exactmath.NewMatrix(len(colouring), len(colouring))
	if len(units) == 0 {
		return
	}
	// The excess has the variance that the bends show beyond their noise, the noisiest counting least.
	var precision, beyond, weights float64
	for i, noise := range noises {
		weight := 1 / exactmath.Squared(leastPrior+noise)
		beyond += float64(weight * (exactmath.Squared(excesses[i]) - noise))
		weights += weight
		precision += 1 / noise
	}
	prior := max(leastPrior, beyond/weights)
	p.excessNoise = float64(len(colouring)*(len(colouring)+1)/2) / precision
	kernel := units.TimesTransposed(units)
	for i, row := range kernel {
		for j := range row {
			row[j] *= row[j]
		}
		row[i] += noises[i] / prior
	}
	for i, weight := range kernel.Cholesky().Solve(excesses) {
		p.excess.AddOuter(weight, units[i])
	}
}

// The curvature is kept above these shares of the information: for the standard errors, and for a step, which would
// else overshoot where the curvature is too low by chance.
const leastCurvature, leastStepCurvature = 0.1, 0.4

func (p *pool) curvature(least float64) exactmath.Matrix {
	// One that is not two SDs above 0 would make a standard error huge by chance.
	least = max(least, min(1.0/2, 2*math.Sqrt(p.excessNoise)))
	root := p.information.Map(func(x float64) float64 { return math.Sqrt(max(0, x)) })
	return between(root, p.excess.Map(func(x float64) float64 { return max(least, 1+x) }))
}

// relativeNoise is the variance of the curvature's relative error, in the direction where that is largest.
func (p *pool) relativeNoise() float64 {
	const leastShare = 0.25 // below which the curvature is mostly noise
	excesses, _ := p.excess.Eigen()
	return p.excessNoise / exactmath.Squared(max(leastShare, min(1, 1+slices.Min(excesses))))
}

// gradientAt carries each round's gradient over to a point, and averages them.
func (p *pool) gradientAt(at search.Point, curvature exactmath.Matrix) []float64 {
	mean := make([]float64, len(at))
	for _, r := range p.rounds {
		mean = exactmath.AddScaled(mean, r.effort/p.effort, r.gradientAt(at, curvature))
	}
	return mean
}

func (r *round) gradientAt(at search.Point, curvature exactmath.Matrix) []float64 {
	return exactmath.AddScaled(r.gradient, -1, curvature.Apply(exactmath.AddScaled(at, -1, r.at)))
}

// gradientNoise returns the covariance of that mean. The noise of the scores and that of the expectation give its
// shape from many numbers. The rounds' own scatter gives its size, with that shape counting as a few numbers more.
func (p *pool) gradientNoise(curvature exactmath.Matrix) exactmath.Matrix {
	last := p.rounds[len(p.rounds)-1]
	free := len(last.at)
	noise := p.scoreNoise.Plus(last.effort/last.replicates, p.information)
	root := noise.Plus(1, diagonal(free, exactmath.Tiny)).Cholesky()
	mean, scatter := p.gradientAt(last.at, curvature), 0.0
	for _, r := range p.rounds {
		white := root.Whiten(exactmath.AddScaled(r.gradientAt(last.at, curvature), -1, mean))
		scatter += float64(r.effort * exactmath.Dot(white, white))
	}
	const shapeCounts = 6
	widening := (scatter + shapeCounts) / float64(free*(len(p.rounds)-1)+shapeCounts)
	return exactmath.NewMatrix(free, free).Plus(widening/p.effort, noise)
}
