package coordinator

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/fitting"
	"github.com/rtfit/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/version"
)

const (
	// subjectsAbreast is enough to fill a thousand workers, and bounds the memory.
	subjectsAbreast = 24
	// The trials in simulated.arrow: for one subject, and for all together.
	sampleOfOne, sampleOfAll = 120_000, 600_000
)

// Solve fits every subject of a run side by side, and returns the result with the fitted
// model's trials.
func Solve(ctx context.Context, run *runfolder.Run, evaluator fitting.Evaluator, tracker *Tracker) (*runfolder.Result, *datasets.Table, error) {
	settings := &run.File.Settings
	result := &runfolder.Result{Manifest: run.Manifest, Model: settings.Model.Name, Variant: settings.Model.Variant.Name, Objective: settings.Objective}
	result.Version = version.String()
	compared := sha256.New()
	for _, p := range run.Problems {
		p.Compared(compared)
	}
	result.Compared = hex.EncodeToString(compared.Sum(nil))

	var err error
	if run.Recovery != nil {
		result.Fits, err = recoverTruths(ctx, run, evaluator, tracker)
		result.Recovery = fitting.Recovery(result.Fits)
		return result, &datasets.Table{}, err
	}
	samples := make([]*datasets.Table, len(run.Problems))
	result.Fits, err = eachSubject(ctx, len(run.Problems), func(ctx context.Context, i int) (fit *fitting.Fit, err error) {
		watcher := tracker.watch(i, run.Problems[i], true)
		defer func() { err = watcher.finish(err) }()
		fit, samples[i], err = run.Problems[i].Solve(ctx, evaluator, watcher, max(1000, min(sampleOfOne, sampleOfAll/len(run.Problems))))
		return fit, err
	})
	simulated := &datasets.Table{Meta: map[string]string{"rtfit.synthetic": "true"}}
	for _, sample := range samples {
		if sample != nil {
			simulated.Append(sample)
		}
	}
	return result, simulated, err
}

func eachSubject(ctx context.Context, n int, solve func(ctx context.Context, i int) (*fitting.Fit, error)) ([]*fitting.Fit, error) {
	fits := make([]*fitting.Fit, n)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(subjectsAbreast)
	for i := range n {
		group.Go(func() (err error) {
			if err = context.Cause(ctx); err == nil {
				fits[i], err = solve(ctx, i)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return fits, nil
}

// Template returns the subject whose design a recovery study copies.
func Template(run *runfolder.Run) *fitting.Problem {
	return run.Problems[slices.IndexFunc(run.Problems, func(p *fitting.Problem) bool { return p.Skipped == nil })]
}

// needsEstimate reports whether some true value must come from a fit of the observed trials.
func needsEstimate(run *runfolder.Run) bool {
	return !run.Recovery.Scattered && len(run.Recovery.Truth) < len(Template(run).Free())
}

// recoverTruths fits synthetic subjects that have the observed design.
func recoverTruths(ctx context.Context, run *runfolder.Run, evaluator fitting.Evaluator, tracker *Tracker) ([]*fitting.Fit, error) {
	template, study := Template(run), run.Recovery
	given, first := map[string]float64{}, 0
	if needsEstimate(run) {
		watcher := tracker.watch(0, template, false)
		estimate, _, err := template.Solve(ctx, evaluator, watcher, 0)
		if err = watcher.finish(err); err != nil {
			return nil, err
		}
		for _, name := range estimate.Free {
			given[name] = estimate.Params[name]
		}
		first = 1
	}
	maps.Copy(given, study.Truth)
	truths := template.Truths(study.Subjects, given, study.Scattered)
	return eachSubject(ctx, study.Subjects, func(ctx context.Context, i int) (fit *fitting.Fit, err error) {
		subject, err := template.Synthetic(ctx, evaluator, truths[i], i)
		if err != nil {
			return nil, fmt.Errorf("synthetic subject %d: %w", i+1, err)
		}
		var atTruth *float64
		if subject.Skipped == nil {
			loss, err := subject.LossAt(ctx, evaluator, truths[i])
			if atTruth = &loss; err != nil {
				return nil, err
			}
		}
		watcher := tracker.watch(first+i, subject, false)
		if fit, _, err = subject.Solve(ctx, evaluator, watcher, 0); err == nil {
			fit.Truth, fit.LossAtTruth = truths[i], atTruth
		}
		return fit, watcher.finish(err)
	})
}
