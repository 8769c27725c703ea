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

// remote returns the outer products of the remote trials among ordinary scores.
func (r *round) remote(ordinary exactmath.Matrix) exactmath.Matrix {
	products := exactmath.NewMatrix(len(ordinary), len(ordinary))
	for trial, score := range ordinary.Transposed() {
		if remoteness := r.remoteness[trial]; remoteness > 1 {
			products.AddOuter(1-1/remoteness, score)
		}
	}
	return products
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
	p.fitExcess(last.remote(p.ordinary))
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
