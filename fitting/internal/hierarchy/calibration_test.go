package hierarchy

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/posterior/posteriortest"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

var (
	studies   = flag.Int("studies", 0, "in each row of the calibration of null contrasts")
	groupSize = flag.Int("subjects", 0, "of the largest group in the calibration against exact likelihoods")
	studySeed = flag.Uint64("study-seed", 1, "of the calibrations")
)

// Here the sampler is given the surrogates, and then the exact likelihoods. The grids test the sampler itself.
func TestCalibrationOfGroupsOfSurrogates(t *testing.T) {
	if *groupSize == 0 {
		t.Skip("-subjects runs it")
	}
	later := func(low, high, k float64) func(*rand.Rand, int) posteriortest.Subject {
		return func(random *rand.Rand, trials int) posteriortest.Subject {
			truth := []float64{0.25 + 0.03*random.NormFloat64(), k, 0.3 + 0.04*random.NormFloat64()}
			return posteriortest.LATER(random, truth, []posteriortest.Cell{
				{Probability: low, Trials: trials / 2, Mu: 2}, {Probability: high, Trials: trials / 2, Mu: 2},
			})
		}
	}
	diffusion := func(random *rand.Rand, trials int) posteriortest.Subject {
		truth := []float64{0.62 + 0.03*random.NormFloat64(), 0.3 + 0.04*random.NormFloat64(), 0.4, 0}
		return posteriortest.Diffusion(random, truth, trials)
	}
	for name, c := range map[string]struct {
		draw     func(*rand.Rand, int) posteriortest.Subject
		families []Pooling
	}{
		"LATER inside":          {later(0.1, 0.9, 0.3), []Pooling{Partial, Partial, Partial}},
		"LATER at a bound":      {later(0.1, 0.9, 0), []Pooling{Partial, Partial, Partial}},
		"LATER shared at bound": {later(0.1, 0.9, 0), []Pooling{None, Complete, None}},
		"LATER hardly informed": {later(0.48, 0.52, 0.3), []Pooling{Partial, Partial, Partial}},
		"diffusion at a bound":  {diffusion, []Pooling{Partial, Partial, Partial, Partial}},
	} {
		for _, size := range []int{2, 5, 30, 200} {
			if size > *groupSize {
				continue
			}
			t.Run(fmt.Sprint(name, " of ", size), func(t *testing.T) {
				random := rand.New(rand.NewPCG(uint64(size), *studySeed))
				ours, exact := Model{Families: c.families}, Model{Families: c.families, Seed: 1}
				var all []int
				for family := range c.families {
					ours.Quantities = append(ours.Quantities, Quantity{Family: family, Prior: posterior.Uniform})
					all, exact.Quantities = append(all, family), ours.Quantities
				}
				for i := range size {
					own := c.draw(random, []int{60, 100, 160}[i%3])
					p := own.Problem(random.Uint64())
					surrogate := fittest.Must(posterior.Learn(p))(t)
					draws := surrogate.Sample(p.Prior, 200, 1).Points
					s := Subject{Quantities: all, Likelihood: surrogate.Log, Draws: draws}
					ours.Subjects = append(ours.Subjects, s)
					s.Likelihood = func() posterior.LogDensity { return own.Log }
					exact.Subjects = append(exact.Subjects, s)
				}
				checkAlike(t, fittest.Must(ours.Sample(t.Context()))(t), fittest.Must(exact.Sample(t.Context()))(t))
			})
		}
	}
}

func checkAlike(t *testing.T, got, want Draws) {
	var shift, ratio float64
	gotAll := slices.Concat(got.Means, got.SDs)
	for k, series := range slices.Concat(want.Means, want.SDs) {
		if slices.Min(series) == slices.Max(series) {
			continue
		}
		mean, sd := stat.MeanStdDev(series, nil)
		shift = max(shift, math.Abs(stat.Mean(gotAll[k], nil)-mean)/sd)
		if k < len(want.Means) {
			ratio = max(ratio, math.Abs(stat.StdDev(gotAll[k], nil)/sd-1))
		}
	}
	t.Logf("at worst, a mean or an SD is off by %.2f SD, and a mean's SD by %.0f%%", shift, 100*ratio)
	near(t, "the worst shift", shift, 0, 0.2)
	near(t, "the worst ratio", ratio, 0, 0.15)
}

// Each subject's likelihood is normal and exact, so this tests the model and its sampler.
func TestCalibrationOfNullContrasts(t *testing.T) {
	if *studies == 0 {
		t.Skip("-studies runs it")
	}
	const se = 0.008
	between := func(sizes [2]int, sds [2]float64) func(*rand.Rand) []Subject {
		return func(random *rand.Rand) (all []Subject) {
			for group, size := range sizes {
				for range size {
					s := normalSubject(random, se, 0.4+math.Hypot(sds[group], se)*random.NormFloat64())
					s.Quantities = []int{group}
					all = append(all, s)
				}
			}
			return all
		}
	}
	within := func(sds [2]float64) func(*rand.Rand) []Subject {
		return func(random *rand.Rand) (all []Subject) {
			for i := range 16 {
				own := 0.4 + 0.03*random.NormFloat64()
				first := own + math.Hypot(sds[0], se)*random.NormFloat64()
				levels := []float64{first, own + math.Hypot(sds[1], se)*random.NormFloat64()}
				all = append(all, normalSubject(random, se, levels[:min(2, 1+i%8)]...)) // two lack a level
			}
			return all
		}
	}
	correlated := func(random *rand.Rand) (all []Subject) {
		for range 8 {
			own := 0.45 + 0.11*random.NormFloat64()
			all = append(all, normalSubject(random, se, own+0.012*random.NormFloat64(), own+0.012*random.NormFloat64()))
		}
		return all
	}
	for name, c := range map[string]struct {
		draw   func(*rand.Rand) []Subject
		second string
	}{
		"between, equal SDs":   {between([2]int{12, 12}, [2]float64{0.02, 0.02}), "patients"},
		"between, unequal SDs": {between([2]int{24, 8}, [2]float64{0.015, 0.045}), "patients"},
		"within, equal SDs":    {within([2]float64{0.01, 0.01}), ""},
		"within, unequal SDs":  {within([2]float64{0.005, 0.03}), ""},
		"within, correlated":   {correlated, ""},
	} {
		t.Run(name, func(t *testing.T) {
			found := 0
			for study := range uint64(*studies) {
				m := Model{Families: []Pooling{Partial}, Seed: study, Quantities: []Quantity{
					{Levels: []string{"a"}, Prior: posterior.Uniform},
					{Levels: []string{"b"}, Group: c.second, Prior: posterior.Uniform},
				}}
				m.Subjects = c.draw(rand.New(rand.NewPCG(study, *studySeed)))
				means := fittest.Must(m.Sample(t.Context()))(t).Averages
				differences := slices.Sorted(slices.Values(exactmath.AddScaled(means[1], -1, means[0])))
				if tail := len(differences) / 40; differences[tail] > 0 || differences[len(differences)-1-tail] < 0 {
					found++
				}
			}
			t.Logf("found in %d of %d studies", found, *studies)
			near(t, "the share that is found", float64(found)/float64(*studies), 0.05, 0.0301)
		})
	}
}
