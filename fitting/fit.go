package fitting

import (
	"context"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/group"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Fit fits the model to each subject in the data. A subject with too few trials is marked as
// skipped, and does not stop the others.
func Fit(ctx context.Context, data *datasets.Table, s Settings) (*Result, error) {
	subjects, study, err := prepare(data, s)
	if err != nil {
		return nil, err
	}
	tracker := progress.NewTracker(subjects, s.OnGridPoint)
	defer tracker.Report(s.OnProgress)()
	evaluator := s.evaluator()
	result := newResult(subjects)
	all := make([]subject.Fitted, len(subjects))
	result.Fits = make([]*SubjectFit, len(subjects))
	routed, stopRouting := subject.Route(ctx, evaluator, subjects)
	err = eachSubject(routed, evaluator, len(subjects), func(ctx context.Context, i int) error {
		found, err := subject.Fit(ctx, evaluator, subjects[i], tracker.Watch(i, subjects[i]))
		if err == nil {
			result.Fits[i], all[i] = found.Fit, found
			s.tellSubject(i, found.Fit)
		}
		return err
	})
	stopRouting()
	if err == nil {
		err = fittedSubjects{evaluator, subjects, all}.finish(ctx, study, result)
	}
	if err != nil {
		return nil, err
	}
	result.LogP, result.Carried = logTable(data, subjects, all), carriedTable(data, subjects, all)
	if draws := group.DrawTable(subjects, all); draws.Rows() > 0 {
		result.Draws = draws
	}
	return result, nil
}

func (s *Settings) tellSubject(index int, fit *SubjectFit) {
	if s.OnSubject != nil {
		s.OnSubject(index, *fit)
	}
}

func newResult(subjects []*plan.Subject) *Result {
	s := subjects[0].Settings
	var formulas map[string]string
	if s.Model.Formulas != nil {
		formulas = s.Model.Formulas.Of
	}
	return &Result{
		Formulas:  formulas,
		Model:     s.Model.Name,
		Variant:   s.Model.Variant.Name,
		Objective: s.Objective,
		Compared:  plan.Fingerprint(subjects),
		Simulated: &datasets.Table{Meta: map[string]string{"rtfit.synthetic": "true"}},
	}
}

// eachSubject works on subjects in order, as many at once as fill the pool, and stops at the first failure.
func eachSubject(ctx context.Context, evaluator design.Evaluator, n int, work func(context.Context, int) error) error {
	limit := func() int { return subject.AtOnce(ctx, evaluator) }
	return parallel.Each(ctx, n, limit, func(ctx context.Context, i int) error {
		return work(design.For(ctx, design.Purpose{Rank: i}), i)
	})
}
