package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// Patience is the generations that the covariance takes to adapt, which are more in more dimensions.
func Patience(dimensions int) int { return 15 + 3*dimensions }

// Population is the size of a generation of CMA-ES. It is about twice Hansen's default, since a
// pool evaluates a generation at once, and a larger one copes better with a rough loss.
func Population(dimensions int) int { return 8 + 2*dimensions }

// CMAES runs the covariance matrix adaptation evolution strategy (Hansen and Ostermeier 2001). It has
// converged when the best losses of its latest generations differ by too little to matter.
func CMAES(f Func, from Candidate, seed uint64, o Options) (Descent, error) {
	var descent Descent
	descent.Record(from, o)
	strategy := newStrategy(from.At, o.Reach)
	var bests []float64
	for generation := 0; generation < o.MaxIterations && !descent.Converged; generation++ {
		steps := strategy.sample(vector.NewStream(seed, uint64(generation)))
		found, err := parallel.Map(len(steps), len(steps), func(i int) (Candidate, error) {
			return f(Folded(exactmath.AddScaled(strategy.mean, strategy.sigma, steps[i])))
		})
		if err != nil {
			return Descent{}, err
		}
		order := make([]int, len(steps))
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(found[a].Loss, found[b].Loss) })
		var parents exactmath.Matrix
		for _, i := range order[:len(strategy.weights)] {
			parents = append(parents, steps[i])
		}
		strategy.adapt(parents)
		best := found[order[0]]
		bests = append(bests, best.Loss)
		if descent.Loss <= best.Loss {
			best = descent.Candidate
		}
		descent.Record(best, o)
		if early := len(bests) - Patience(len(from.At)); early >= 0 {
			descent.Converged = slices.Max(bests[early:])-slices.Min(bests[early:]) < o.Tolerance(best.Loss)
		}
	}
	return descent, nil
}

// A strategy is the normal distribution that CMA-ES samples from. Its names and rates are those of
// Hansen's tutorial (2016, arXiv:1604.00772).
type strategy struct {
	mean                      []float64
	sigma                     float64
	covariance                exactmath.Matrix
	sigmaPath, covariancePath []float64
	weights                   []float64 // of the parents, the best first
}

func newStrategy(mean Point, sigma float64) *strategy {
	n := len(mean)
	s := &strategy{
		mean:           mean,
		sigma:          sigma,
		covariance:     exactmath.Identity(n),
		sigmaPath:      make([]float64, n),
		covariancePath: make([]float64, n),
		weights:        make([]float64, Population(n)/2),
	}
	for i := range s.weights {
		s.weights[i] = exactmath.Log((float64(len(s.weights)) + 0.5) / float64(i+1))
	}
	s.weights = exactmath.Scaled(1/exactmath.Sum(s.weights), s.weights)
	return s
}

// sample returns a generation's steps from the mean, in units of sigma.
func (s *strategy) sample(noise vector.Stream) (steps exactmath.Matrix) {
	root := s.covariance.Map(func(x float64) float64 { return math.Sqrt(max(0, x)) })
	for _, z := range exactmath.NewMatrix(Population(len(s.mean)), len(s.mean)) {
		for i := range z {
			z[i] = float64(noise.Normal())
		}
		steps = append(steps, root.Apply(z))
	}
	return steps
}

// adapt moves the distribution towards the best steps of a generation.
func (s *strategy) adapt(parents exactmath.Matrix) {
	n, muEff := float64(len(s.mean)), 1/exactmath.Dot(s.weights, s.weights)
	cSigma := (muEff + 2) / (n + muEff + 5)
	dSigma := 1 + cSigma + float64(2*max(0, math.Sqrt((muEff-1)/(n+1))-1))
	cC := (4 + muEff/n) / (n + 4 + 2*muEff/n)
	c1 := 2 / (float64((n+1.3)*(n+1.3)) + muEff)
	cMu := min(1-c1, 2*(muEff-2+1/muEff)/(float64((n+2)*(n+2))+muEff))
	expectedNorm := float64(math.Sqrt(n) * (1 - 1/(4*n) + 1/(21*n*n)))
	follow := func(path []float64, rate float64, step []float64) []float64 {
		return exactmath.AddScaled(exactmath.Scaled(1-rate, path), math.Sqrt(rate*(2-rate)*muEff), step)
	}

	step := parents.Transposed().Apply(s.weights)
	whitening := s.covariance.Map(func(x float64) float64 { return 1 / math.Sqrt(max(exactmath.Tiny, x)) })
	s.mean = exactmath.AddScaled(s.mean, s.sigma, step)
	s.sigmaPath = follow(s.sigmaPath, cSigma, whitening.Apply(step))
	s.covariancePath = follow(s.covariancePath, cC, step)
	for i, row := range s.covariance {
		row = exactmath.AddScaled(exactmath.Scaled(1-c1-cMu, row), c1*s.covariancePath[i], s.covariancePath)
		for k, parent := range parents {
			row = exactmath.AddScaled(row, cMu*s.weights[k]*parent[i], parent)
		}
		s.covariance[i] = row
	}
	growth := cSigma / dSigma * (math.Sqrt(exactmath.Dot(s.sigmaPath, s.sigmaPath))/expectedNorm - 1)
	s.sigma = min(1, s.sigma*exactmath.Exp(min(1, growth)))
}
