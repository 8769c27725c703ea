package objective

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
)

func TestThePolynomialsAreOrthonormal(t *testing.T) {
	for a := 1; a <= len(shapes); a++ {
		for b := 1; b <= a; b++ {
			products := fittest.Quantiles(2000, func(u float64) float64 { return legendre(a, u) * legendre(b, u) })
			want := 0.0
			if a == b {
				want = 1
			}
			near(t, fmt.Sprint("degrees ", a, b), stat.Mean(products, nil), want, 1e-4)
		}
	}
}

func TestTheSmoothTestsErrorsVaryAsItsCovarianceSays(t *testing.T) {
	const n, samples = 100, 1000
	choosing := fittest.Columns{
		"rt":    slices.Concat(fittest.Normal(many*7/10, 300, 30), fittest.Normal(many*3/10, 320, 30)),
		"error": slices.Concat(fittest.Copies(many*7/10, 0), fittest.Copies(many*3/10, 1)),
	}
	for freedom, model := range map[int]fittest.Columns{9: choosing, 5: normalPairs(many, 0.5)} {
		r := rand.New(rand.NewPCG(1, 2))
		sample := func() fittest.Columns {
			trials := fittest.Columns{}
			for range n {
				row := r.IntN(many)
				for name, values := range model {
					trials[name] = append(trials[name], values[row])
				}
			}
			return trials
		}
		l := likelihoodOf(t, sample(), cells.Options{})
		simulated := everywhere(l.data, model)
		test := l.Tested(simulated).(*smoothTest)
		near(t, "degrees of freedom", float64(test.NumObservations()), float64(freedom), 0)
		_, aspects := test.Describe(0)
		zs := make([][]float64, len(aspects))
		for range samples {
			test.likelihood = l.Resampled(everywhere(l.data, sample())).(*Likelihood)
			for i, e := range test.Errors(simulated, nil)[0] {
				zs[i] = append(zs[i], e/math.Sqrt(test.Covariance(0, many).Variance(i)))
			}
		}
		for i, aspect := range aspects {
			mean, sd := stat.MeanStdDev(zs[i], nil)
			near(t, "the mean of "+aspect, mean, 0, 3.5/math.Sqrt(samples))
			near(t, "the SD of "+aspect, sd, 1, 3.5/math.Sqrt(2*samples))
		}
	}
}

func TestEachPolynomialNamesItsMisfit(t *testing.T) {
	for want, trials := range map[string][]float64{
		"the location of rt": fittest.Normal(200, 290, 30),
		"the spread of rt":   fittest.Normal(200, 300, 22),
	} {
		l := likelihoodOf(t, rts(trials), cells.Options{})
		simulated := everywhere(l.data, normalModel(300, 30))
		test := l.Tested(simulated)
		errors := test.Errors(simulated, nil)[0]
		if _, aspects := test.Describe(0); aspects[slices.Index(errors, slices.Max(errors))] != want {
			t.Errorf("%v are off by %v; want %s", aspects, errors, want)
		}
	}
}

func TestSmallCellsArePooledAndRareEventsCountedOverAll(t *testing.T) {
	var samples [][]float64
	for _, n := range []int{20, 10, 40, 35, 10} {
		samples = append(samples, fittest.Normal(n, 300, 30))
	}
	samples[2][0] = math.NaN()
	l := likelihoodOf(t, fittest.ByLoad(samples...), cells.Options{})
	simulated := everywhere(l.data, rts(fittest.Normal(4900, 300, 30), fittest.Copies(100, math.NaN())))
	test := l.Tested(simulated)
	errors := test.Errors(simulated, nil)
	var blocks [][]int
	for block := range errors {
		own, _ := test.Describe(block)
		blocks = append(blocks, own)
	}
	if got := fmt.Sprint(blocks); got != "[[0 1] [2] [3 4] [0 1 2 3 4]]" {
		t.Fatalf("the blocks are %s", got)
	}
	near(t, "non-responses", errors[3][0], 0.02*115-1, 1e-9)
	near(t, "their variance", test.Covariance(3, math.MaxInt).Variance(0), 115*0.02*0.98, 1e-9)
	near(t, "degrees of freedom", float64(test.NumObservations()), 3*4+1, 0)
}
