package fitting

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

const (
	maxSyntheticSubjects = 100_000
	// Scattered truths keep this share of each range clear at both ends, where intervals are cut off.
	scatterMargin = 0.1
)

// A Study asks how well known parameters come back from synthetic trials.
type Study struct {
	Subjects int `json:"subjects"`
	// Truth has true values of free parameters. The others come from a fit of the observed trials or,
	// if Scattered is set, are spread over the middle 80% of their bounds.
	Truth     map[string]float64 `json:"truth"`
	Scattered bool               `json:"random"`
}

// Recovered says how well one parameter came back from synthetic subjects.
type Recovered struct {
	Parameter string   `json:"parameter"`
	Truth     float64  `json:"mean_truth"`
	Bias      float64  `json:"bias"`
	SD        *float64 `json:"sd"` // of the errors
	RMSE      float64  `json:"rmse"`
	Coverage  *float64 `json:"coverage"` // the share of 95% intervals that hold the truth
}

// Recover simulates subjects with the conditions and trial counts of the data's first subject,
// fits each, and tabulates bias, spread and coverage.
func Recover(ctx context.Context, data *datasets.Table, s Settings, study Study) (*Result, error) {
	subjects, err := plan.Prepare(data, s.planned())
	if err != nil {
		return nil, err
	}
	template := plan.FirstFittable(subjects)
	planned, err := study.subjectsLike(template)
	if err != nil {
		return nil, err
	}
	tracker := progress.NewTracker(planned, nil)
	defer tracker.Report(s.OnProgress)()
	evaluator := s.evaluator()
	defer template.On(&surface.Simulator{Evaluator: evaluator}).Release()
	given := map[string]float64{}
	estimates := len(planned) - study.Subjects
	if estimates > 0 {
		routed, stopRouting := subject.Route(ctx, evaluator, planned[:1])
		estimate, err := subject.Fit(routed, evaluator, template, tracker.Watch(0, template))
		stopRouting()
		if err != nil {
			return nil, err
		}
		for _, name := range estimate.Fit.Free {
			given[name] = estimate.Fit.Params[name]
		}
	}
	maps.Copy(given, study.Truth)
	truths := study.truths(template.Surface, given)
	recovered := newResult(subjects)
	recovered.Fits = make([]*SubjectFit, study.Subjects)
	routed, stopRouting := subject.Route(ctx, evaluator, planned[estimates:])
	defer stopRouting()
	err = eachSubject(routed, evaluator, study.Subjects, func(ctx context.Context, i int) error {
		watcher := tracker.Watch(estimates+i, template)
		found, err := subject.FitSynthetic(ctx, evaluator, template, watcher, truths[i], i)
		if err == nil {
			recovered.Fits[i] = found.Fit
			s.tellSubject(i, found.Fit)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	recovered.Recovery = tabulateRecovery(recovered.Fits)
	return recovered, nil
}

// subjectsLike checks a study, and returns the template once for each fit that it takes: one more
// than its subjects if some true value must come from the observed trials.
func (study Study) subjectsLike(template *plan.Subject) ([]*plan.Subject, error) {
	if study.Subjects < 1 || study.Subjects > maxSyntheticSubjects {
		return nil, fmt.Errorf(
			"%d synthetic subjects are asked for; give a number from 1 to %d", study.Subjects, maxSyntheticSubjects,
		)
	}
	if template.Settings.PoolsSubjects() {
		return nil, errors.New("recovery fits each synthetic subject alone; remove [group] and shared for it")
	}
	if template.Settings.FromSummaries || template.IsUnweighted() {
		return nil, errors.New("recovery simulates trials like the observed ones, and these data are summaries")
	}
	_, err := template.Surface.Space.Locate(study.Truth)
	fits := study.Subjects
	if !study.Scattered && len(study.Truth) < len(template.Surface.Space.Dimensions) {
		fits++
	}
	return slices.Repeat([]*plan.Subject{template}, fits), err
}

// truths returns each subject's free parameters: the given values, and scattered ones for the rest.
func (study Study) truths(loss surface.Surface, given map[string]float64) (truths []map[string]float64) {
	dimensions := loss.Space.Dimensions
	for _, at := range search.Halton(study.Subjects, len(dimensions), seeds.Derive(loss.Seed, seeds.ForRecovery)) {
		truth := map[string]float64{}
		for i, d := range dimensions {
			truth[d.Name] = d.Value(scatterMargin + float64((1-2*scatterMargin)*at[i]))
		}
		maps.Copy(truth, given)
		truths = append(truths, truth)
	}
	return truths
}

func tabulateRecovery(fits []*SubjectFit) (table []Recovered) {
	fits = slices.DeleteFunc(slices.Clone(fits), func(fit *SubjectFit) bool { return fit.Skipped != "" })
	if len(fits) == 0 {
		return nil
	}
	n := float64(len(fits))
	for _, name := range fits[0].Free {
		var truths, errors []float64
		var intervals, covered float64
		for _, fit := range fits {
			truth := fit.Truth[name]
			truths = append(truths, truth)
			errors = append(errors, fit.Params[name]-truth)
			span, has := fit.Intervals[name]
			if has {
				intervals++
			}
			if has && truth >= span[0] && truth <= span[1] {
				covered++
			}
		}
		bias := exactmath.Mean(errors)
		squares := exactmath.Dot(errors, errors)
		table = append(table, Recovered{
			Parameter: name,
			Truth:     exactmath.Mean(truths),
			Bias:      bias,
			SD:        result.OrNull(math.Sqrt(max(0, squares-float64(n*bias*bias)) / (n - 1))),
			RMSE:      math.Sqrt(squares / n),
			Coverage:  result.OrNull(covered / intervals),
		})
	}
	return table
}
