package fitting_test

import (
	"cmp"
	"flag"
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
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

var (
	studySubjects = flag.Int("subjects", 0, "run the whole calibration study, with so many subjects a design")
	studySeed     = flag.Uint64("study-seed", 1, "the seed of its designs and trials")
	isLong        = flag.Bool("long", false, "run the studies that take more than ten seconds too")
	studyKind     = flag.String("kind", fitting.Likelihood, "its objective")
)

// A calibration collects how fits of synthetic subjects stand to the exact ones.
type calibration struct {
	sync.Mutex
	subjects, rejected, unsettled float64
	distances, covered            []float64 // by subject and parameter; the former in standard errors
	widths                        []float64 // likewise: the standard error, as a share of the exact one
	aicErrors, devianceErrors     []float64
}

func rms(values []float64) float64 { return floats.Norm(values, 2) / math.Sqrt(float64(len(values))) }

// addSubject draws a design and a truth, and fits. With 1 trial a cell, every trial has its own condition.
func (c *calibration) addSubject(t *testing.T, m exactModel, perCell int, seed uint64) {
	r := rand.New(rand.NewPCG(seed, *studySeed))
	conditions := make([]float64, 3+r.IntN(6))
	if perCell == 1 {
		conditions = make([]float64, 150+r.IntN(650))
	}
	for i := range conditions {
		conditions[i] = m.level((float64(i) + r.Float64()) / float64(len(conditions)))
	}
	truth := m.truth(r)
	data := m.trials(r, truth, conditions, perCell)
	deviance, held := m.deviance(data), slices.Index(m.free, m.nested)
	exact, least := maximise(deviance, truth, -1)
	_, leastNested := maximise(deviance, truth, held)

	model, err := models.Find(m.name, "")
	must(t, err)
	s := fitting.Settings{Model: model, Seed: seed, Threads: 1, Objective: fitting.Objective{Kind: *studyKind}}
	fit := solve(t, job{data, s})
	s.Parameters = map[string]fitting.Parameter{m.nested: {Value: &truth[held]}}
	nested := solve(t, job{data, s})
	near := exacttest.Likelihood{Logs: m.logs(data)}
	for _, value := range exact {
		near.Bounds = append(near.Bounds, [2]float64{0, 2 * value})
	}
	robust := near.RobustErrors(exact)

	c.Lock()
	defer c.Unlock()
	c.subjects++
	for i, se := range standardErrors(deviance, exact) {
		span := fit.Intervals[m.free[i]]
		c.distances = append(c.distances, (fit.Params[m.free[i]]-exact[i])/se)
		c.widths = append(c.widths, fit.StandardErrors[m.free[i]]/robust[i])
		c.covered = append(c.covered, indicator(span[0] <= truth[i] && truth[i] <= span[1]))
	}
	c.rejected += indicator(fit.Test != nil && fit.Test.P < 0.05)
	c.unsettled += indicator(strings.Contains(fit.WarningCodes(), "unsettled"))
	c.aicErrors = append(c.aicErrors, fit.Criteria.AIC-nested.Criteria.AIC-(least-leastNested+2))
	c.devianceErrors = append(c.devianceErrors, fit.Criteria.Deviance-least)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// column returns one of three parameters' values.
func column(values []float64, parameter int) (own []float64) {
	for three := range slices.Chunk(values, 3) {
		own = append(own, three[parameter])
	}
	return own
}

// leastForShares subjects are needed before a share of them says anything.
const leastForShares = 10

// numSubjects returns those of a design: the fewer, unless a flag asks for more.
func numSubjects(quick, long int) int {
	if *isLong {
		quick = long
	}
	return cmp.Or(*studySubjects, quick)
}

// judge allows each share 2.5 of its sampling errors beyond its target.
func (c *calibration) judge(t *testing.T, m exactModel) {
	margin := 0.02 + 2.5*math.Sqrt(0.05*0.95/c.subjects)
	line := ""
	for i, name := range m.free {
		distances, coverage := column(c.distances, i), stat.Mean(column(c.covered, i), nil)
		line += fmt.Sprintf("%s %.2f (%+.2f) %.1f%%; ", name, rms(distances), stat.Mean(distances, nil), 100*coverage)
		modeltest.Near(t, "RMS distance of "+name, rms(distances), 0, 0.3*(1+2.5/math.Sqrt(2*c.subjects)))
		if c.subjects >= leastForShares {
			modeltest.Near(t, "coverage of "+name, coverage, 0.95, margin)
		}
	}
	if c.subjects >= leastForShares {
		modeltest.Near(t, "share rejected", c.rejected/c.subjects, 0.05, margin)
	} else {
		// Estimates and standard errors that are the exact ones must cover as those do.
		modeltest.Near(t, "standard errors, as a share of the exact robust ones", stat.Mean(c.widths, nil), 1, 0.15)
	}
	modeltest.Near(t, "RMS error of the difference in AIC", rms(c.aicErrors), 0, 1)
	within := len(slices.DeleteFunc(slices.Clone(c.aicErrors), func(e float64) bool { return math.Abs(e) > 1 }))
	t.Logf(
		"distance, its mean, and coverage: %srejected %.1f%%; "+
			"AIC %.2f (%.0f%% within 1); -2 ln L %+.1f; unsettled %.0f%%",
		line,
		100*c.rejected/c.subjects,
		rms(c.aicErrors),
		100*float64(within)/c.subjects,
		stat.Mean(c.devianceErrors, nil),
		100*c.unsettled/c.subjects,
	)
}

// With -subjects 200 this is the study in docs/calibration.md. Without, it is a quick part of it.
func TestCalibrationAgainstExactLikelihoods(t *testing.T) {
	skipStudyIfShort(t)
	for _, m := range []exactModel{exactLATER, exactDiffusion} {
		for _, perCell := range []int{10, 50, 500, 1} {
			subjects := map[string]int{"later": numSubjects(2, 10), "diffusion": numSubjects(1, 3)}[m.name]
			if *studySubjects == 0 && perCell == 500 {
				continue
			}
			t.Run(fmt.Sprint(m.name, "-", perCell), func(t *testing.T) {
				var c calibration
				var group errgroup.Group
				group.SetLimit(runtime.GOMAXPROCS(0))
				for i := range subjects {
					group.Go(func() error {
						c.addSubject(t, m, perCell, uint64(1000*i+perCell))
						return nil
					})
				}
				must(t, group.Wait())
				c.judge(t, m)
			})
		}
	}
}
