package exactmath

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func TestAgreesWithPackageMath(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.Float64Range(-700, 700).Draw(t, "x")
		y := math.Exp(x)
		if math.Abs(Exp(x)-y) > 1e-15*y || math.Abs(Log(y)-math.Log(y)) > 1e-15*math.Abs(math.Log(y)) {
			t.Fatalf("Exp = %v, want %v; Log = %v, want %v", Exp(x), y, Log(y), math.Log(y))
		}
	})
}

func TestEdges(t *testing.T) {
	if Pow(0, 1.4) != 0 || Pow(0, 0) != 1 || Exp(-1e9) != 0 || !math.IsInf(Exp(1e9), 1) || !math.IsNaN(Log(-1)) {
		t.Error("an edge differs from package math")
	}
}

func TestMapInvertsAsGonumDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 7).Draw(t, "n")
		root := Matrix(rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(-5, 5), n, n), n, n).Draw(t, "root"))
		m := root.TimesTransposed(root)
		for i := range m {
			m[i][i]++
		}
		var want mat.Dense
		if err := want.Inverse(mat.NewDense(n, n, slices.Concat(m...))); err != nil {
			t.Fatal(err)
		}
		if got := m.Map(func(x float64) float64 {
			return 1 / x
		}); !mat.EqualApprox(mat.NewDense(n, n, slices.Concat(got...)), &want, 1e-10) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestAtan2AgreesWithTheLibrary(t *testing.T) {
	for angle := -3.14; angle < 3.15; angle += 0.01 {
		y, x := 7*math.Sin(angle), 7*math.Cos(angle)
		if got, want := Atan2(y, x), math.Atan2(y, x); !(math.Abs(got-want) < 2e-15) {
			t.Errorf("Atan2(%g, %g) = %g, want %g", y, x, got, want)
		}
	}
}
