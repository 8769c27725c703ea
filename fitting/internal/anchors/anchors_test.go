package anchors

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

func normals(seed uint64, columns, rows int) (all [][]float64) {
	r := rand.New(rand.NewPCG(seed, 1))
	for range columns {
		column := make([]float64, rows)
		for i := range column {
			column[i] = r.NormFloat64()
		}
		all = append(all, column)
	}
	return all
}

// worstError is that of interpolating a function of the row.
func worstError(p *Interpolation, rows int, f func(row int) float64) (worst float64) {
	for row := range rows {
		slots, weights := p.Of(row)
		sum := 0.0
		for k, slot := range slots {
			sum += weights[k] * f(p.Anchors[slot])
		}
		worst = max(worst, math.Abs(sum-f(row)))
	}
	return worst
}

func TestPolynomialsAreInterpolatedExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const rows = 150
		dimensions := rapid.IntRange(1, MostDimensions).Draw(t, "dimensions")
		x := normals(rapid.Uint64().Draw(t, "seed"), dimensions, rows)
		f := func(row int) float64 {
			first, last := x[0][row], x[dimensions-1][row]
			return 1 - 2*first + first*last + 0.5*last*last
		}
		if worst := worstError(Spread(Coordinates(x), rows, Even(7)), rows, f); worst > 0.05 {
			t.Fatalf("a quadratic is missed by %v", worst)
		}
	})
}

func TestInputsThatRiseTogetherAreOneDimension(t *testing.T) {
	x := normals(1, 2, 100)
	var multiple, sum []float64
	for i := range x[0] {
		multiple, sum = append(multiple, 3-2*x[0][i]), append(sum, x[0][i]+x[1][i])
	}
	constant, missing := slices.Repeat([]float64{4}, 100), slices.Repeat([]float64{math.NaN()}, 100)
	for want, inputs := range [][][]float64{{constant, missing}, {x[0], multiple, constant}, {x[0], x[1], sum}} {
		if got := len(Coordinates(inputs)); got != want {
			t.Errorf("%d dimensions, want %d", got, want)
		}
	}
}

func TestKnotsCrowdWhereAFunctionBends(t *testing.T) {
	places := Even(65)
	f := func(place int) float64 { return math.Exp(-25 * places[place]) }
	miss := func(place int, from []int, weights []float64) float64 {
		sum := -f(place)
		for k, anchor := range from {
			sum += weights[k] * f(anchor)
		}
		return sum * sum
	}
	chosen := Select(places, 5, 30, 1e-4, miss)
	early := len(slices.DeleteFunc(slices.Clone(chosen), func(place int) bool { return places[place] > 0.4 }))
	if len(chosen) > 14 || 2*early <= len(chosen) {
		t.Errorf("chose %v", chosen)
	}
}

func TestASampleEstimatesASumWithoutBias(t *testing.T) {
	trials, values := []int{30, 1, 1, 5, 2, 11}, []float64{1, 7, -3, 2, 9, 4}
	const offsets, count = 1000, 4
	mean := 0.0
	for i := range offsets {
		for _, row := range Sample(trials, count, (float64(i)+0.5)/offsets).Anchors {
			mean += values[row] / (offsets * count)
		}
	}
	modeltest.Near(t, "mean", mean, (30+7-3+10+18+44)/50.0, 1e-9)
}
