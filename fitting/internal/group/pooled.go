package group

import (
	"context"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// A Relearner gives some subjects new surrogates, which hold about the given points.
type Relearner func(points map[int][][]float64) error

// mostRelearnings is how often subjects are simulated again where the group has put them.
const mostRelearnings = 3

// Pool samples the group model, and puts its view of each subject in place of that one's own.
func (s *Study) Pool(ctx context.Context, all []subject.Fitted, relearn Relearner) error {
	var moved map[int][][]float64
	for relearnings := 0; ; relearnings++ {
		draws, err := s.model(all).Sample(ctx)
		if err != nil {
			return err
		}
		s.draws = &draws
		strays := map[int][][]float64{}
		for k, i := range s.members {
			// One that was learnt again over too wide a region fails its test, and is given the narrower one.
			_, least := all[i].Surrogate.Errors()
			hasFailed := moved[i] != nil && least > posterior.ToleratedError
			if hasFailed || all[i].Surrogate.Unseen(draws.Subjects[k]) > posterior.ToleratedUnseen {
				strays[i] = draws.Subjects[k]
			}
		}
		if len(strays) == 0 || relearnings == mostRelearnings {
			break
		}
		if err := relearn(strays); err != nil {
			return err
		}
		moved = strays
	}
	for k, i := range s.members {
		s.shrink(k, &all[i])
	}
	return nil
}

func (s *Study) model(all []subject.Fitted) hierarchy.Model {
	m := hierarchy.Model{Seed: seeds.Derive(s.settings.Seed, seeds.ForGroup), Correlated: s.settings.Group.Correlated}
	everyone := make([]hierarchy.Subject, len(all))
	for i, found := range all {
		everyone[i] = hierarchy.Subject{
			Quantities: make([]int, len(found.At)), Likelihood: found.Surrogate.Log, Draws: found.Draws,
			Covariates: s.standardised(i),
		}
	}
	for family, indexes := range families(s.quantities) {
		m.Families = append(m.Families, s.poolingOf(s.quantities[indexes[0]]))
		for _, index := range indexes {
			q := s.quantities[index]
			own := hierarchy.Quantity{
				Family: family, Levels: q.levels, Prior: s.settings.PriorOf(q.Dimension), Covariates: q.covariates,
			}
			if k := slices.Index(q.factors, s.settings.Group.By); k >= 0 {
				own.Group = q.levels[k]
			}
			m.Quantities = append(m.Quantities, own)
			for k, subject := range q.subjects {
				everyone[subject].Quantities[q.indexes[k]] = index
			}
		}
	}
	s.members = nil
	for i, one := range everyone {
		if all[i].Surrogate != nil {
			m.Subjects, s.members = append(m.Subjects, one), append(s.members, i)
		}
	}
	return m
}

// shrink makes the means of a member's posterior in the group its estimates.
func (s *Study) shrink(member int, found *subject.Fitted) {
	fit, space, draws := found.Fit, s.subjects[s.members[member]].Surface.Space, s.draws.Subjects[member]
	fit.Separate, fit.Evidence = maps.Clone(fit.Params), nil
	describe.SetPosterior(fit, space, draws, describe.EvenWeights(len(draws)))
	mean := posterior.MomentsOf(draws).Mean
	fit.Params, found.At = space.Named(mean), typical(mean, draws, found.Surrogate.Log())
	fit.EffectiveDraws = float64(len(draws))
	for _, values := range exactmath.Matrix(draws).Transposed() {
		fit.EffectiveDraws = min(fit.EffectiveDraws, hierarchy.ConvergenceOf(values).Effective)
	}
	left := s.draws.LeftOut[member]
	fit.LeftOut = &result.LeftOut{Log: left.Log, EffectiveDraws: left.Worth}
	found.Draws = nil
	for some := range slices.Chunk(draws, len(draws)/subject.NumDraws) {
		found.Draws = append(found.Draws, some[0])
	}
	subject.WarnOfSurrogate(fit, found.Surrogate, found.Draws)
}

// typical returns the mean of some draws, unless it is less likely than most of them are, as between two peaks. Then
// it returns the middle one by likelihood.
func typical(mean []float64, draws [][]float64, log posterior.LogDensity) []float64 {
	var logs []float64
	for _, at := range draws {
		logs = append(logs, log(at))
	}
	order := posterior.OrderOf(logs)
	if log(mean) < logs[order[len(order)/10]] {
		return draws[order[len(order)/2]]
	}
	return mean
}

// followDraws gives the quantities their draws or their drift.
func (s *Study) followDraws(measures [][]subject.Measure) {
	var shared exactmath.Matrix
	for i, q := range s.quantities[:s.numParameters] {
		if s.poolingOf(q) != hierarchy.None {
			q.draws, q.averages = each(s.draws.Means[i], q.Value), each(s.draws.Averages[i], q.Value)
		}
		if s.poolingOf(q) == hierarchy.Partial && q.covariates != nil {
			q.averages, q.slopes = s.lineOfAverages(i)
		}
		if s.poolingOf(q) == hierarchy.Complete {
			shared = append(shared, exactmath.Centred(s.draws.Means[i]))
		}
	}
	for _, q := range s.quantities {
		if q.draws != nil {
			continue
		}
		var means []float64
		for _, values := range s.subjectDraws(q, measures) {
			means = append(means, exactmath.Mean(values))
		}
		if s.settings.IsHierarchical() {
			q.draws = exactmath.AddScaled(means, 1, s.towardsPopulation(q, measures))
			q.averages = q.draws
			continue
		}
		slopes := shared.TimesTransposed(shared).Cholesky().Solve(shared.Apply(means))
		q.drift = shared.Transposed().Apply(slopes)
	}
}

// lineOfAverages returns the draws of the straight line through the population's averages at the subjects' covariates,
// which is what separate fits estimate. Near a bound, the line of the normal before it is cut off is steeper.
func (s *Study) lineOfAverages(index int) (centres []float64, slopes [][]float64) {
	q := s.quantities[index]
	line := s.newRegression(q.subjects, q.covariates)
	bySubject := line.terms.Transposed()
	normals := exactmath.Matrix(append([][]float64{s.draws.Means[index]}, s.draws.Slopes[index]...))
	var lines exactmath.Matrix
	for draw, normal := range normals.Transposed() {
		averages := each(bySubject.Apply(normal), func(location float64) float64 {
			cut := posterior.NewCutNormal(location, s.draws.SDs[index][draw])
			return q.Value(cut.Mean())
		})
		lines = append(lines, line.factor.Solve(line.terms.Apply(averages)))
	}
	byTerm := lines.Transposed()
	return byTerm[0], byTerm[1:]
}

func each(values []float64, of func(float64) float64) []float64 {
	mapped := make([]float64, len(values))
	for i, x := range values {
		mapped[i] = of(x)
	}
	return mapped
}

func (s *Study) drawsOf(subject int) [][]float64 {
	member, _ := slices.BinarySearch(s.members, subject)
	return s.draws.Subjects[member]
}

// subjectDraws returns a quantity's values, by draw and then by subject.
func (s *Study) subjectDraws(q *quantity, measures [][]subject.Measure) exactmath.Matrix {
	values := exactmath.NewMatrix(len(s.draws.Subjects[0]), len(q.subjects))
	for k, i := range q.subjects {
		for draw, at := range s.drawsOf(i) {
			if q.isMeasure {
				values[draw][k] = measures[i][q.indexes[k]].At(at)
			} else {
				values[draw][k] = q.Value(at[q.indexes[k]])
			}
		}
	}
	return values
}

// towardsPopulation returns, by draw, how a measure's mean over the population differs from that over its subjects:
// by its mean slope on each parameter, times how the two means of that parameter differ.
func (s *Study) towardsPopulation(measure *quantity, measures [][]subject.Measure) []float64 {
	shifts := make([]float64, len(s.draws.Subjects[0]))
	for _, q := range s.quantities[:s.numParameters] {
		slope, count, gaps := 0.0, 0.0, make([]float64, len(shifts))
		for k, i := range q.subjects {
			own, has := slices.BinarySearch(measure.subjects, i)
			if !has {
				continue
			}
			slope, count = slope+measures[i][measure.indexes[own]].Slopes[q.indexes[k]], count+1
			for draw, at := range s.drawsOf(i) {
				gaps[draw] += q.Coordinate(q.averages[draw]) - at[q.indexes[k]]
			}
		}
		if count > 0 {
			shifts = exactmath.AddScaled(shifts, slope/(count*float64(len(measure.subjects))), gaps)
		}
	}
	return shifts
}
