package fitting

import (
	"context"
	"math"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The trials in Result.Simulated are enough to draw smooth distributions, and stay a small file.
const (
	leastSample, mostSample = 1000, 120_000 // of a subject
	sampleOfAll             = 600_000
	mostSampleCost          = 2e6 // microseconds a subject
)

// Fit fits the model to each subject in the data. A subject with too few trials is marked as
// skipped, and does not stop the others.
func Fit(ctx context.Context, data *datasets.Table, s Settings) (*Result, error) {
	subjects, err := prepare(data, s)
	if err != nil {
		return nil, err
	}
	tracker := newTracker(subjects, s.OnGridPoint)
	defer tracker.report(s.OnProgress)()
	evaluator := s.evaluator()
	result := newResult(subjects)
	all := make([]fitted, len(subjects))
	result.Fits = make([]*SubjectFit, len(subjects))
	err = eachSubject(ctx, evaluator, len(subjects), func(ctx context.Context, i int) error {
		one := subjects[i]
		found, err := one.keep(ctx, evaluator, tracker.watch(i, one), "fit", one.fit)
		if err == nil {
			result.Fits[i], all[i] = found.Fit, found
			s.tellSubject(i, found.Fit)
		}
		return err
	})
	if err == nil {
		err = result.addSamples(ctx, evaluator, subjects, all)
	}
	if err == nil && s.Subject != "" {
		result.Group, err = groupOf(ctx, subjects, all)
	}
	if err != nil {
		return nil, err
	}
	if draws := drawTable(subjects, all); draws.Rows() > 0 {
		result.Draws = draws
	}
	return result, nil
}

func (s *Settings) tellSubject(index int, fit *SubjectFit) {
	if s.OnSubject != nil {
		s.OnSubject(index, *fit)
	}
}

// addSamples simulates whole trials at the estimates, and adds what only those show.
func (r *Result) addSamples(
	ctx context.Context, evaluator design.Evaluator, subjects []*subject, all []fitted,
) error {
	size := max(leastSample, min(mostSample, sampleOfAll/len(subjects)))
	samples := make([]*datasets.Table, len(subjects))
	err := eachSubject(ctx, evaluator, len(subjects), func(ctx context.Context, i int) (err error) {
		one, fit := subjects[i], r.Fits[i]
		if one.skipped != nil {
			return nil
		}
		loss := one.on(&surface.Simulator{Context: ctx, Evaluator: evaluator})
		defer evaluator.Release(loss.Data.Design)
		if samples[i], err = one.sampleLikeObserved(loss, all[i].At, size); err != nil {
			return err
		}
		fit.Axes = compareAxes(loss.Data, samples[i])
		fit.Curve = one.curveOf(loss, samples[i], one.sharesOf(loss, size))
		fit.Derived = compareDerived(loss.Data, samples[i])
		one.warnOfDerived(fit)
		fit.Lines = one.settings.regress(fit.Cells)
		return nil
	})
	for i, sample := range samples {
		if sample != nil {
			r.Simulated.Append(sample)
			samples[i] = nil
		}
	}
	return err
}

func newResult(subjects []*subject) *Result {
	s := subjects[0].settings
	var formulas map[string]string
	if s.Model.Formulas != nil {
		formulas = s.Model.Formulas.Of
	}
	return &Result{
		Formulas:  formulas,
		Model:     s.Model.Name,
		Variant:   s.Model.Variant.Name,
		Objective: s.Objective,
		Compared:  fingerprint(subjects),
		Simulated: &datasets.Table{Meta: map[string]string{"rtfit.synthetic": "true"}},
	}
}

// eachSubject works on subjects in order, as many at once as fill the pool, and stops at the first failure.
func eachSubject(ctx context.Context, evaluator design.Evaluator, n int, work func(context.Context, int) error) error {
	const least, threadsEach, most = 2, 4, 256 // the last bounds the memory
	limit := func() int {
		threads, _ := evaluator.Load()
		return min(most, least+threads/threadsEach)
	}
	return parallel.Each(ctx, n, limit, func(ctx context.Context, i int) error {
		return work(design.For(ctx, design.Purpose{Rank: i}), i)
	})
}

// fit searches, checks the best point on fresh noise, and assesses it.
func (one *subject) fit(simulator *surface.Simulator, watcher *watcher) (found fitted, err error) {
	fit := &SubjectFit{Subject: one.name, Trials: one.numTrials, Warnings: []Warning{}}
	found.Fit = fit
	if one.skipped != nil {
		fit.Skipped = one.skipped.Error()
		return found, nil
	}
	loss := one.on(simulator)
	defer simulator.Evaluator.Release(loss.Data.Design)
	end, err := one.search(fit, loss, watcher)
	if err != nil {
		return found, err
	}
	watcher.beginStage(len(one.stages))
	found, err = one.assess(fit, loss, end)
	fit.SimulatedTrials = simulator.Trials.Load()
	return found, err
}

// An estimate is where a search ended.
type estimate struct {
	at      search.Point
	ends    [][]search.Descent // of each stage
	settled *surface.Settled   // if scoring found it
}

func (one *subject) search(fit *SubjectFit, loss surface.Surface, watcher *watcher) (found estimate, err error) {
	staged := stagedSearch{
		fine:    loss,
		stages:  one.stages,
		watcher: watcher,
		cmaes:   one.settings.choices().CMAES(),
	}
	if one.sketch != nil {
		staged.coarse = one.sketch.on(loss.Simulator)
		defer loss.Simulator.Evaluator.Release(staged.coarse.Data.Design)
	}
	if found.ends, fit.Search, err = staged.run(loss.Simulator); err == nil && len(found.ends) > 0 {
		found.at, found.settled = staged.leaders[0].At, staged.settled
	}
	return found, err
}

// sharesOf shares out trials as the observed ones are, so that the two can be pooled alike. A costly model
// gets fewer.
func (one *subject) sharesOf(loss surface.Surface, total int) func(cell int) int {
	total = min(total, int(mostSampleCost/loss.Budget.Trial.Cost))
	return func(cell int) int {
		share := float64(total) * loss.Data.Cells[cell].Observed[design.Trials] / float64(one.numTrials)
		return loss.TrialsIn(cell, max(1, int(math.Round(share))))
	}
}

func (one *subject) sampleLikeObserved(loss surface.Surface, at search.Point, total int) (*datasets.Table, error) {
	return one.sample(loss, at, seeds.Derive(loss.Seed, seeds.ForFinalTrials), one.sharesOf(loss, total))
}

// sample returns whole simulated trials, labelled as the observed ones are.
func (one *subject) sample(
	loss surface.Surface, at search.Point, seed uint64, trials func(cell int) int,
) (*datasets.Table, error) {
	return loss.Sample(at, seed, trials, func(cell int, piece *datasets.Table) {
		if one.settings.Subject != "" {
			piece.AddLabel(one.settings.Subject, one.name)
		}
		for _, name := range one.settings.byColumns() {
			if piece.Column(name) == nil {
				piece.AddLabel(name, loss.Data.Cells[cell].Levels[name])
			}
		}
	})
}
