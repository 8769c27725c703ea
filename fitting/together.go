package fitting

import (
	"context"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	earlier "github.com/rtfit/rtfit/fitting/internal/edition/earlier/group"
	"github.com/rtfit/rtfit/fitting/internal/group"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/link/design"
)

// prepare makes every check of a fit. The study is nil without a column of subjects, and in an earlier edition.
func prepare(data *datasets.Table, s Settings) (subjects []*plan.Subject, study *group.Study, err error) {
	if subjects, err = plan.Prepare(data, s.planned()); err != nil {
		return nil, nil, err
	}
	if s.Subject != "" && !subjects[0].Settings.Choices().MixtureGroups {
		study, err = group.NewStudy(subjects)
	}
	return subjects, study, err
}

// fittedSubjects are those of a fit, once each has been fitted alone.
type fittedSubjects struct {
	evaluator design.Evaluator
	subjects  []*plan.Subject
	all       []subject.Fitted
}

// finish pools the subjects if the settings ask for that, simulates each one's estimate, and describes the group.
func (f fittedSubjects) finish(ctx context.Context, study *group.Study, r *Result) (err error) {
	s := f.subjects[0].Settings
	hasFree := slices.ContainsFunc(f.all, func(found subject.Fitted) bool { return found.Surrogate != nil })
	if study != nil && s.PoolsSubjects() && hasFree {
		if err := f.pool(ctx, study); err != nil {
			return err
		}
	}
	measures, err := f.addSamples(ctx, r.Simulated)
	switch {
	case err != nil:
	case study != nil:
		r.Group, r.GroupDraws = study.Summarise(r.Fits, measures)
	case s.Subject != "":
		r.Group, err = earlier.Of(ctx, f.subjects, f.all)
	}
	return err
}

func (f fittedSubjects) pool(ctx context.Context, study *group.Study) error {
	err := study.Pool(ctx, f.all, func(points map[int][][]float64) error {
		strays := slices.Sorted(maps.Keys(points))
		return eachSubject(ctx, f.evaluator, len(strays), func(ctx context.Context, k int) error {
			i := strays[k]
			return subject.Relearn(ctx, f.evaluator, f.subjects[i], &f.all[i], points[i])
		})
	})
	if err != nil {
		return err
	}
	return eachSubject(ctx, f.evaluator, len(f.subjects), func(ctx context.Context, i int) error {
		if f.all[i].Surrogate == nil {
			return nil
		}
		return subject.Predict(ctx, f.evaluator, f.subjects[i], f.all[i])
	})
}

// addSamples simulates whole trials at the estimates, and adds what only those show. It returns each one's measures.
func (f fittedSubjects) addSamples(ctx context.Context, simulated *datasets.Table) ([][]subject.Measure, error) {
	count := len(f.subjects)
	samples, measures := make([]*datasets.Table, count), make([][]subject.Measure, count)
	err := eachSubject(ctx, f.evaluator, count, func(ctx context.Context, i int) (err error) {
		one := f.subjects[i]
		if one.Skipped != nil {
			return nil //nolint:nilerr // the reason is in the subject's result
		}
		samples[i], err = subject.Sample(ctx, f.evaluator, one, f.all[i], count)
		if err == nil && !one.Settings.Choices().MixtureGroups {
			measures[i], err = subject.Measures(ctx, f.evaluator, one, f.all[i], samples[i], count)
		}
		return err
	})
	for i, sample := range samples {
		if sample != nil {
			simulated.Append(sample)
			samples[i] = nil
		}
	}
	return measures, err
}
