package design

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

var open = [2]float64{-math.MaxFloat64, math.MaxFloat64}

func columns(byName map[string][]float64, from, to int) Columns {
	return func(name string) []float64 {
		if byName[name] == nil {
			return nil
		}
		return byName[name][from:to]
	}
}

func TestMergedMomentsEqualGonumsOfTheWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(3, 60).Draw(t, "n")
		times := rapid.SliceOfNDistinct(
			rapid.Map(rapid.IntRange(100, 900), func(i int) float64 { return float64(i) }), n, n, rapid.ID[float64],
		)
		data := map[string][]float64{"x": times.Draw(t, "x"), "y": times.Draw(t, "y")}
		cut := rapid.IntRange(0, n).Draw(t, "cut")
		l := Layout{Responses: []string{"x", "y"}, Windows: [][2]float64{open, open}}
		merged := l.Summarise(columns(data, 0, cut), cut, nil)
		merged.Add(l.Summarise(columns(data, cut, n), n-cut, nil))
		m := l.Moments(merged, -1)
		got := []float64{m.Mean(0), m.SD(1), m.Correlation()}
		if want := []float64{
			stat.Mean(data["x"], nil), stat.StdDev(data["y"], nil), stat.Correlation(data["x"], data["y"], nil),
		}; !floats.EqualApprox(got, want, 1e-8) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestEveryTrialIsCountedOnce(t *testing.T) {
	nan := math.NaN()
	data := map[string][]float64{
		"x":      {100, 200, 200, 300, nan, 50, 120, 250},
		"y":      {1, 5, 9, 2, 1, 1, nan, 1},
		"choice": {0, 0, 0, 1, 0, 0, 0, 7},
		"early":  {0, 0, 0, 0, 1, 0, 0, 0},
	}
	l := Layout{
		Responses:  []string{"x", "y"},
		Windows:    [][2]float64{{80, 300}, open},
		Premature:  "early",
		Group:      "choice",
		Categories: []float64{0, 1},
	}
	cuts := []Cuts{{First: []float64{200}, Second: [][]float64{nil, {6}}}, {}, {}}
	s := l.Summarise(columns(data, 0, 8), 8, cuts)
	if want := []float64{8, 2, 1, 1, 30}; !slices.Equal(s[:tallies], want) {
		t.Errorf("tallies %v, want %v", s[:tallies], want)
	}
	if got, want := l.Counts(s), []float64{1, 1, 1, 1, 1}; !slices.Equal(got, want) || l.Moments(s, 0).Mean(1) != 5 {
		t.Errorf("counts %v, want %v", got, want)
	}
	l.Selected = true
	if outside := l.Summarise(columns(data, 0, 8), 8, cuts)[Outside]; outside != 2 {
		t.Errorf("%v trials are outside once choices are selected, want 2", outside)
	}
}
