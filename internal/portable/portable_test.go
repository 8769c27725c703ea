package portable

import (
	"math"
	"testing"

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
