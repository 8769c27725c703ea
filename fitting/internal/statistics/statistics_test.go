package statistics

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var layout = &design.Layout{
	Responses:  []string{"x", "y"},
	Windows:    [][2]float64{{0, 1000}, {0, 1000}},
	Group:      "key",
	Categories: []float64{3, 7},
}

// The last two trials are one without a response, and one outside the window.
var (
	xs   = []float64{210, 250, 330, 290, 480, math.NaN(), 2000}
	ys   = []float64{400, 390, 520, 430, 510, math.NaN(), 500}
	keys = []float64{3, 3, 3, 7, 7, math.NaN(), 3}
)

func summaryOf(x, y, key []float64) design.Summary {
	columns := map[string][]float64{"x": x, "y": y, "key": key}
	return layout.Summarise(func(name string) []float64 { return columns[name] }, len(x), nil)
}

func TestEachStatisticIsTheTextbookOne(t *testing.T) {
	x, y := xs[:5], ys[:5]
	want := []struct {
		name     string
		value, n float64
	}{
		{"mean_x", stat.Mean(x, nil), 5}, {"mean_y", stat.Mean(y, nil), 5},
		{"sd_x", stat.StdDev(x, nil), 5}, {"sd_y", stat.StdDev(y, nil), 5},
		{"correlation", stat.Correlation(x, y, nil), 5},
		{"response_rate", 5.0 / 6, 6},
		{"share[key=3]", 0.6, 5}, {"share[key=7]", 0.4, 5},
	}
	all := Of(layout)
	if len(all) != len(want) {
		t.Fatalf("the statistics are %v", all)
	}
	for i, s := range all {
		value, n := s.Value(View{layout, summaryOf(xs, ys, keys), -1})
		modeltest.Near(t, s.Name, value, want[i].value, 1e-9)
		if s.Name != want[i].name || n != want[i].n {
			t.Errorf("got %s of %g trials, want %+v", s.Name, n, want[i])
		}
	}
	if mean, n := all[0].Value(View{layout, summaryOf(xs, ys, keys), 1}); mean != 385 || n != 2 {
		t.Errorf("the second group has a mean of %g, of %g trials", mean, n)
	}
	if names := Names([]string{"rt"}); !slices.Equal(names, []string{"mean_rt", "sd_rt", "response_rate", "choices"}) {
		t.Errorf("one response has %v", names)
	}
}

func TestIntervalsAreTheTextbookOnes(t *testing.T) {
	z := math.Atanh(0.5)
	for name, c := range map[string]struct {
		kind                    Kind
		value, sd, n, low, high float64
	}{
		"mean":          {Mean, 300, 40, 100, 292.16, 307.84},
		"SD":            {SD, 40, 40, 51, 32.16, 47.84},
		"Fisher's":      {Correlation, 0.5, 0, 28, math.Tanh(z - 1.96/5), math.Tanh(z + 1.96/5)},
		"Wilson's":      {Share, 81.0 / 263, 0, 263, 0.2553, 0.3662},
		"Wilson's at 0": {Rate, 0, 0, 20, 0, 0.1611},
	} {
		low, high := c.kind.Interval(c.value, c.sd, c.n)
		modeltest.Near(t, name+" low", low, c.low, 1e-4)
		modeltest.Near(t, name+" high", high, c.high, 1e-4)
	}
	low, _ := Of(layout)[1].Interval(View{layout, summaryOf(xs, ys, keys), -1})
	modeltest.Near(t, "that of mean_y", low, 450-1.96*stat.StdDev(ys[:5], nil)/math.Sqrt(5), 1e-9)
}

func TestAnInfluenceIsWhatOneMoreTrialChanges(t *testing.T) {
	const copies = 10_000 // so that the first order is all
	many := summaryOf(slices.Repeat(xs, copies), slices.Repeat(ys, copies), slices.Repeat(keys, copies))
	for row := range xs {
		more := summaryOf(xs[row:][:1], ys[row:][:1], keys[row:][:1])
		more.Add(many)
		group := []int{0, 0, 0, 1, 1, design.Lacking, design.OutOfWindow}[row]
		for _, within := range []int{-1, 0} {
			for _, s := range Of(layout) {
				if within >= 0 && s.Kind >= Rate {
					continue
				}
				before, _ := s.Value(View{layout, many, within})
				after, _ := s.Value(View{layout, more, within})
				got := s.Influence(View{layout, many, within})([]float64{xs[row], ys[row]}, group)
				what := fmt.Sprint(s.Name, " in group ", within, " by trial ", row)
				modeltest.Near(t, what, copies*got, copies*(after-before), 1e-3*math.Abs(before))
			}
		}
	}
}
