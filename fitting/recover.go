package fitting

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/internal/link/design"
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
	subjects, err := prepare(data, s)
	if err != nil {
		return nil, err
	}
	template := firstFittable(subjects)
	planned, err := study.subjectsLike(template)
	if err != nil {
		return nil, err
	}
	tracker := newTracker(planned, nil)
	defer tracker.report(s.OnProgress)()
	evaluator := s.evaluator()
	defer evaluator.Release(template.surface.Data.Design)
	given := map[string]float64{}
	estimates := len(planned) - study.Subjects
	if estimates > 0 {
		estimate, err := template.keep(ctx, evaluator, tracker.watch(0, template), "fit", template.fit)
		if err != nil {
			return nil, err
		}
		for _, name := range estimate.Fit.Free {
			given[name] = estimate.Fit.Params[name]
		}
	}
	maps.Copy(given, study.Truth)
	truths := study.truths(template.surface, given)
	recovered := newResult(subjects)
	recovered.Fits = make([]*SubjectFit, study.Subjects)
	err = eachSubject(ctx, evaluator, study.Subjects, func(ctx context.Context, i int) error {
		task := fmt.Sprint("recover ", i, truths[i])
		found, err := template.keep(
			ctx, evaluator, tracker.watch(estimates+i, template), task,
			func(simulator *surface.Simulator, watcher *watcher) (fitted, error) {
				synthetic, err := template.synthetic(simulator.Context, evaluator, truths[i], i)
				if err != nil {
					return fitted{}, fmt.Errorf("synthetic subject %d: %w", i+1, err)
				}
				watcher.follow(synthetic)
				return synthetic.fitKnowing(simulator, watcher, truths[i])
			},
		)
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
func (study Study) subjectsLike(template *subject) ([]*subject, error) {
	if study.Subjects < 1 || study.Subjects > maxSyntheticSubjects {
		return nil, fmt.Errorf(
			"%d synthetic subjects are asked for; give a number from 1 to %d", study.Subjects, maxSyntheticSubjects,
		)
	}
	if template.settings.poolsSubjects() {
		return nil, errors.New("recovery fits each synthetic subject alone; remove [group] and shared for it")
	}
	if template.settings.FromSummaries || template.isUnweighted() {
		return nil, errors.New("recovery simulates trials like the observed ones, and these data are summaries")
	}
	_, err := locate(template.surface.Space, study.Truth)
	fits := study.Subjects
	if !study.Scattered && len(study.Truth) < len(template.surface.Space.Dimensions) {
		fits++
	}
	return slices.Repeat([]*subject{template}, fits), err
}

// locate returns the point with the given values of free parameters, and the others at their starts.
func locate(space *parameters.Space, values map[string]float64) (search.Point, error) {
	at := space.Start()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := space.Index(name)
		if i < 0 {
			return nil, suggest.Unknown("free parameter", name, space.Names())
		}
		d := space.Dimensions[i]
		at[i] = d.Coordinate(values[name])
		if !(at[i] >= 0 && at[i] <= 1) {
			return nil, fmt.Errorf(
				"%s is %g; give a value within its bounds, %g to %g", name, values[name], d.Min, d.Max,
			)
		}
	}
	return at, nil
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

// synthetic returns the index-th simulated subject: the same conditions and trial counts, with
// outcomes from the model at the given values.
func (one *subject) synthetic(
	ctx context.Context, evaluator design.Evaluator, truth map[string]float64, index int,
) (*subject, error) {
	loss := one.on(&surface.Simulator{Context: ctx, Evaluator: evaluator})
	at, err := locate(loss.Space, truth)
	if err != nil {
		return nil, err
	}
	settings := *one.settings
	settings.Seed = seeds.Derive(settings.Seed, seeds.ForRecovery, uint64(index))
	d := loss.Data.Design
	untrimmed := func(cell int) int { return d.Cells[cell].Rows + loss.Data.Cells[cell].NumTrimmed }
	all, err := one.sample(loss, at, seeds.Derive(settings.Seed, seeds.ForRecovery), untrimmed)
	if err != nil {
		return nil, err
	}
	if !settings.choices().CleanRecovery {
		objective.Contaminate(all, loss.Data, settings.Objective.Contaminant, settings.Seed)
	}
	var kept, outside []int
	d.Layout.Each(all.Values, all.Rows(), func(_ []float64, group int) {
		row := len(kept) + len(outside)
		if group == design.OutOfWindow {
			outside = append(outside, row)
		} else {
			kept = append(kept, row)
		}
	})
	trials := all.Take(kept)
	for _, o := range d.Setup.Outcomes { // a synthetic subject has only the columns that the real one has
		if d.Observed.Column(o.Name) == nil {
			trials.Remove(o.Name)
		}
	}
	return newSubject(&settings, one.selection, fmt.Sprint(index+1), trials, all.Take(outside))
}

// fitKnowing fits a synthetic subject, and adds its truth and the loss there.
func (one *subject) fitKnowing(
	simulator *surface.Simulator,
	watcher *watcher,
	truth map[string]float64,
) (fitted, error) {
	var atTruth *float64
	if one.skipped == nil {
		loss, err := one.lossAt(simulator.Context, simulator.Evaluator, truth)
		if err != nil {
			simulator.Evaluator.Release(one.surface.Data.Design)
			return fitted{}, err
		}
		atTruth = &loss
	}
	found, err := one.fit(simulator, watcher)
	found.Fit.Truth, found.Fit.LossAtTruth = truth, atTruth
	return found, err
}

// lossAt returns the loss at the given free parameters, on the noise that a fit is checked on.
func (one *subject) lossAt(
	ctx context.Context, evaluator design.Evaluator, values map[string]float64,
) (float64, error) {
	at, err := locate(one.surface.Space, values)
	if err != nil {
		return 0, err
	}
	check, err := one.on(&surface.Simulator{Context: ctx, Evaluator: evaluator}).Check(at)
	return check.Loss, err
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
