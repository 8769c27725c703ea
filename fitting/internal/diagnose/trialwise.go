package diagnose

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// warnOfUnreached lists the trials whose probability is extrapolated, and says what they do to the fit.
func (d diagnosis) warnOfUnreached() {
	if d.Check.Density == nil {
		return
	}
	unreached, logs := d.Check.Density.Unreached(), d.Check.Logs
	if unreached == nil {
		return
	}
	slices.SortStableFunc(unreached, func(a, b int) int { return cmp.Compare(logs[a], logs[b]) })
	pull := make([]float64, len(d.At))
	var names []string
	for _, trial := range unreached {
		own := result.UnreachedTrial{Row: d.Rows.Number(d.Loss.Data.Order[trial]) + 1, LogP: logs[trial]}
		if len(d.At) > 0 {
			own.Pull = describe.InOwnUnits(d.Sandwich.Influence(trial), d.Loss.Space)
			pull = exactmath.AddScaled(pull, 1, d.Sandwich.Influence(trial))
		}
		d.fit.Unreached = append(d.fit.Unreached, own)
		if len(names) < mostNamed {
			names = append(names, fmt.Sprintf("row %d (%s)", own.Row, d.outcomesOf(trial)))
		}
	}
	if len(unreached) > mostNamed {
		names = append(names, fmt.Sprint(len(unreached)-mostNamed, " more"))
	}
	effect := ""
	if len(d.At) > 0 {
		name, errors := d.worst(pull)
		i := d.Loss.Space.Index(name)
		effect = fmt.Sprintf(
			" They move %s by about %.2g, or %.2g of its standard error.",
			name, describe.InOwnUnits(pull, d.Loss.Space)[d.fit.Free[i]], errors,
		)
	}
	d.warn(
		"unexplained-trials",
		"No simulated trial comes near %s of the kept trials, so their probabilities are extrapolated.%s %s",
		strings.Join(names, ", "), effect, d.cureForLapses(),
	)
}

func (d diagnosis) outcomesOf(trial int) string {
	var parts []string
	for _, o := range d.Settings.Model.Outcomes {
		if values := d.Loss.Data.Design.Observed.Values(o.Name); values != nil && !math.IsNaN(values[trial]) {
			parts = append(parts, fmt.Sprintf("%s %.5g", o.Name, values[trial]))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "no response")
}

const cureOfInterpolation = "So the estimates, their intervals and AIC are not to be trusted. " +
	"Round the conditions to at most 64 combinations with 10 trials each, which are simulated one by one. " +
	"For a model that learns, see by rtfit recover how far off they are."

// warnOfInterpolation tells what the meshes cannot follow. It then takes the likelihood again with twice its anchors,
// under the same noise.
func (d diagnosis) warnOfInterpolation() error {
	loss := d.Loss
	if loss.Trialwise == nil {
		return nil
	}
	refined, err := loss.Refined(d.At)
	if err != nil {
		return err
	}
	doubts := refined.Trialwise.Doubts()
	if doubts.IsTooNarrow {
		d.warn(
			"interpolation",
			"The fitted model has a peak or an edge that is too narrow, beside the range of the RTs, for its density "+
				"to be resolved. So the estimates, their intervals and AIC are not to be trusted. Keep a narrower "+
				"window of RTs, or raise the lower bound of the parameter that sets that width.",
		)
	}
	if doubts.Shift > 0 {
		d.warn(
			"interpolation",
			"The fastest RTs shift by %.0f ms with learned values or with over three conditions, "+
				"and the density cannot be interpolated across that. "+cureOfInterpolation,
			doubts.Shift,
		)
	}
	if doubts.Shift > 0 || !loss.Trialwise.IsInterpolated() {
		return nil
	}
	how := surface.Sampling{Trials: loss.Budget.Check, Seed: seeds.Derive(loss.Seed, seeds.ForCheck), Concurrency: 1}
	usual, err := loss.DensityAt(d.At, how)
	if err != nil {
		return err
	}
	how.Dense = true
	dense, err := loss.DensityAt(d.At, how)
	if err != nil {
		return err
	}
	// Poor anchors lose ln L. The two evaluations also differ by their noise, which is that of a part of the check.
	// A check that is very noisy has itself met a poor interpolation, and excuses no more than mostNoise.
	const notableLoss, sureErrors, mostNoise = 4, 3, 10
	noise := min(mostNoise, float64(d.Check.StandardError*math.Sqrt(surface.CheckParts)))
	gain := usual.Deviance(usual.NormalisedLogs()) - dense.Deviance(dense.NormalisedLogs())
	if gain > notableLoss+float64(sureErrors*noise) {
		d.warn(
			"interpolation",
			"The model changes too abruptly with its continuous conditions to be interpolated between a few of their "+
				"values: with twice as many, -2 ln L falls by %.0f. "+cureOfInterpolation,
			gain,
		)
	}
	return nil
}

func (d diagnosis) warnOfUniformDraws() {
	if d.Loss.Trialwise != nil && d.Settings.Objective.Draw == "uniform" {
		d.warn(
			"pooled",
			`objective.draw = "uniform" shapes only the tables and plots, since a likelihood takes `+
				"each trial at its own conditions.",
		)
	}
}
