package fitting_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
)

// A comparison collects how the fits of a row's subjects stand to the exact ones.
type comparison struct {
	sync.Mutex
	shortfalls []float64 // of the exact ln L at rtfit's estimate
	ratios     []float64 // the logarithm of rtfit's standard error over the exact robust one
	aicErrors  []float64
	rejected   float64
	trials     float64
}

func (c *comparison) add(t *testing.T, row studyRow, seed uint64) {
	r := rand.New(rand.NewPCG(seed, *studySeed))
	problem := row.draw(r, row.trials)
	problem.settings.Seed, problem.settings.Threads = seed+*studySeed, 1
	problem.settings.Objective.Kind = fitting.Likelihood
	fit := solve(t, job{problem.data, problem.settings})
	resolved, err := problem.settings.Resolved()
	must(t, err)
	exact := exacttest.Likelihood{Logs: func(p []float64) []float64 {
		named := map[string]float64{}
		for i, name := range fit.Free {
			named[name] = p[i]
		}
		return problem.logs(named)
	}}
	var ours []float64
	for _, name := range fit.Free {
		low, high, _ := resolved.PriorDensity(name)
		exact.Bounds = append(exact.Bounds, [2]float64{low, high})
		ours = append(ours, fit.Params[name])
	}
	best := exact.Maximise(ours, -1)

	// The simpler model holds the first parameter two standard errors away, as a real rival might.
	errors := exact.RobustErrors(best)
	held := slices.Index(fit.Free, problem.nested)
	away := slices.Clone(best)
	away[held] += math.Copysign(2*errors[held], stat.Mean(exact.Bounds[held][:], nil)-best[held])
	away[held] = max(exact.Bounds[held][0], min(exact.Bounds[held][1], away[held]))
	s := problem.settings
	s.Parameters = withFixed(s.Parameters, problem.nested, away[held])
	s.Intervals.Method = fitting.NoIntervals
	nested := solve(t, job{problem.data, s})
	for i, name := range fit.Free {
		away[i] = nested.Params[name]
	}
	exactGap := 2 * (exact.Log(best) - exact.Log(exact.Maximise(away, held)))

	c.Lock()
	defer c.Unlock()
	c.shortfalls = append(c.shortfalls, exact.Log(best)-exact.Log(ours))
	c.aicErrors = append(c.aicErrors, nested.Criteria.Deviance-fit.Criteria.Deviance-exactGap)
	c.rejected += indicator(fit.Test != nil && fit.Test.P < 0.05)
	c.trials += float64(fit.SimulatedTrials)
	line := ""
	for i, name := range fit.Free {
		line += fmt.Sprintf(" %s %+.2f x%.2f;", name, (ours[i]-best[i])/errors[i], fit.StandardErrors[name]/errors[i])
		if !exact.IsAtBound(best) { // where no standard error means much
			c.ratios = append(c.ratios, math.Log(fit.StandardErrors[name]/errors[i]))
		}
	}
	if *studyDetails {
		t.Logf("short %.2f, -2 ln L %+.1f ± %.1f, AIC %+.1f, %.1e trials:%s %s", c.shortfalls[len(c.shortfalls)-1],
			fit.Criteria.Deviance+2*exact.Log(ours), *fit.LossError, c.aicErrors[len(c.aicErrors)-1],
			float64(fit.SimulatedTrials), line, fit.WarningCodes())
	}
}

func withFixed(given map[string]fitting.Parameter, name string, value float64) map[string]fitting.Parameter {
	all := map[string]fitting.Parameter{name: {Value: &value}}
	for other, p := range given {
		if other != name {
			all[other] = p
		}
	}
	return all
}

func (c *comparison) judge(t *testing.T) {
	subjects := float64(len(c.shortfalls))
	far := len(slices.DeleteFunc(slices.Clone(c.shortfalls), func(x float64) bool { return x <= 2 }))
	t.Logf(
		"ln L short by %.2f, at most %.2f; standard errors off by %.0f%%; AIC %.2f; rejected %.0f of %.0f; %.1e trials",
		stat.Mean(c.shortfalls, nil), floats.Max(c.shortfalls), 100*rms(c.ratios), rms(c.aicErrors), c.rejected,
		subjects,
		c.trials/subjects,
	)
	if mean := stat.Mean(c.shortfalls, nil); !(mean <= 0.5) || float64(far) > 0.05*subjects {
		t.Errorf(
			"the exact ln L is short by %.2f on average, and by over 2 for %d of %.0f subjects", mean, far, subjects,
		)
	}
	if c.ratios != nil && !(rms(c.ratios) <= 0.1) {
		t.Errorf("the standard errors are off by %.0f%%, RMS", 100*rms(c.ratios))
	}
	if !(rms(c.aicErrors) <= 1.5) {
		t.Errorf("differences in AIC are off by %.2f, RMS", rms(c.aicErrors))
	}
}

// With -subjects this is the study of misfitted data in docs/calibration.md. Without, it is its quickest rows.
func TestCalibrationOnMisfittedData(t *testing.T) {
	skipStudyIfShort(t)
	for i, row := range studyRows {
		if *studySubjects == 0 && !row.isQuick {
			continue
		}
		t.Run(fmt.Sprint(strings.ReplaceAll(row.name, " ", "-"), "-", row.trials), func(t *testing.T) {
			var c comparison
			var group errgroup.Group
			group.SetLimit(runtime.GOMAXPROCS(0))
			for subject := range cmp.Or(*studySubjects, 1) {
				group.Go(func() error {
					c.add(t, row, uint64(1000*subject+i))
					return nil
				})
			}
			must(t, group.Wait())
			c.judge(t)
		})
	}
}
