package surface

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// tallies returns what simulates for the trialwise likelihood.
func (s Surface) tallies(how Sampling) likelihood.Simulator {
	return func(d *design.Design, asks []design.Ask) ([]design.Summary, error) {
		isAlike := func(i int) bool {
			a, b := asks[i-1], asks[i]
			return b.Cell == a.Cell+1 && a.Seed == b.Seed && slices.Equal(a.Params, b.Params)
		}
		return s.gather(d, cut(d, asks, s.batchTrials(how), isAlike))
	}
}

func (s Surface) simulateTrials(at search.Point, how Sampling) (*likelihood.Simulation, error) {
	return s.Trialwise.Simulate(s.tallies(how), at, s.inAll(how))
}

func (s Surface) inAll(how Sampling) likelihood.Sampling {
	return likelihood.Sampling{
		Trials: how.Trials * len(s.Data.Cells), Seed: how.Seed, Rough: how.Rough, Dense: how.Dense, Plain: how.Plain,
	}
}

// Refined returns the surface with a trialwise likelihood's meshes and anchors laid for the model at a point.
func (s Surface) Refined(at search.Point) (_ Surface, err error) {
	if s.Trialwise != nil {
		how := Sampling{Trials: s.Budget.Tails, Seed: seeds.Derive(s.Seed, seeds.ForAnchors), Concurrency: 1}
		s.Trialwise, err = s.Trialwise.Refined(s.tallies(how), at, s.inAll(how), s.Budget.Derivative*len(s.Data.Cells))
	}
	return s, err
}

// DensityAt returns that of the trialwise likelihood.
func (s Surface) DensityAt(at search.Point, how Sampling) (*likelihood.Density, error) {
	simulation, err := s.simulateTrials(at, how)
	if err != nil {
		return nil, err
	}
	return simulation.Density(), nil
}

// ExpectationAt returns where the model at a point puts the observed trials.
func (s Surface) ExpectationAt(at search.Point, how Sampling) (*likelihood.Expectation, error) {
	return s.Trialwise.Expect(s.tallies(how), at, s.inAll(how))
}

// evaluateTrials gives a candidate the trials' remoteness as its working residuals. The penalty is one more term.
func (s Surface) evaluateTrials(at search.Point, how Sampling) (search.Candidate, error) {
	density, err := s.DensityAt(at, how)
	if err != nil {
		return search.Candidate{}, err
	}
	logs := density.Logs()
	c := search.Candidate{At: at, Loss: density.Deviance(logs), Terms: logs}
	c.Residuals = append(density.Remoteness(logs), math.Sqrt(1+float64(2*density.Penalty)))
	c.Terms = append(c.Terms, -density.Penalty)
	if density.IsBlind { // then the data give no slope, so one towards the start is added
		away := exactmath.AddScaled(at, -1, s.Space.Start())
		const blindLoss = 1e6 // a trial, which is more than any density gives on a mesh
		slope := float64(blindLoss * float64(len(logs)) * (1 + exactmath.Dot(away, away)))
		c.Loss += slope
		c.Terms[len(logs)] -= float64(slope / 2)
		c.Residuals[len(logs)] += math.Sqrt(slope)
	}
	if !(c.Loss < math.MaxFloat32) {
		c.Loss = math.MaxFloat32
	}
	return c, nil
}

// searchChange is by how much the trials' ln p differ (RMS) between the ends of a search's central difference.
const searchChange = 0.4

// reweightedSquares poses the likelihood as least squares. With residuals r and the Jacobian -s/r, for the slopes s
// of the trials' ln p, the linearised sum of squares has the likelihood's own gradient, and the curvature of Berndt
// et al. (1974) with less weight on remote trials.
func (s Surface) reweightedSquares(how Sampling, held int) search.SumOfSquares {
	rise := max(chordChiSquare, searchChange*searchChange*float64(s.Data.NumTrials))
	differences := &search.Differences{Held: held, ChordRise: rise}
	return search.SumOfSquares{
		Func:       s.Func(how),
		AreWorking: true,
		Roughness:  func(float64) float64 { return 0 },
		Jacobian: func(c search.Candidate) (exactmath.Matrix, error) {
			return differences.Jacobian(c.At, c.Residuals, func(points []search.Point) ([][]float64, error) {
				own := how
				own.Concurrency *= len(points)
				return parallel.Map(len(points), parallel.MaxConcurrency, func(i int) ([]float64, error) {
					end, err := s.Evaluate(points[i], own)
					for k := range end.Terms {
						end.Terms[k] /= -c.Residuals[k]
					}
					return end.Terms, err
				})
			})
		},
	}
}

// checkTrials simulates again with more trials if the error of the loss asks for them, and the budget allows.
func (s Surface) checkTrials(at search.Point, trials int, seed uint64) (Check, error) {
	const wantedError, worthwhile = 0.4, 2
	check, err := s.checkInParts(at, trials, seed)
	more := min(float64(s.Budget.MostCheck), float64(trials)*exactmath.Squared(check.StandardError/wantedError))
	if err == nil && more > worthwhile*float64(trials) {
		check, err = s.checkInParts(at, int(more), seed)
	}
	if err == nil {
		check.Logs = check.Density.NormalisedLogs()
		check.Loss = check.Density.Deviance(check.Logs)
		check.Summaries, err = s.Simulate(at, Sampling{Trials: s.Budget.Final, Seed: seed, Concurrency: 1})
	}
	return check, err
}

func (s Surface) checkInParts(at search.Point, trials int, seed uint64) (Check, error) {
	parts, err := parallel.Map(CheckParts, CheckParts, func(i int) (*likelihood.Simulation, error) {
		how := Sampling{Trials: trials, Seed: seeds.Derive(seed, uint64(i)), Concurrency: CheckParts}
		return s.simulateTrials(at, how)
	})
	if err != nil {
		return Check{}, err
	}
	check := Check{Density: likelihood.Merged(parts).Density()}
	losses := make([]float64, CheckParts)
	for i := range losses {
		rest := likelihood.Merged(slices.Concat(parts[:i], parts[i+1:])).Density()
		losses[i] = rest.Deviance(rest.Logs())
	}
	check.StandardError = jackknifeError(losses)
	return check, nil
}
