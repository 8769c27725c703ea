package vector

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func randomRows(seed uint64, n int, scale float32) []Row {
	noise, rows := make([]Row, n), make([]Row, n)
	normalsGo(seeded(seed), noise)
	addScaledGo(rows, noise, scale)
	return rows
}

func TestSigmoidIsAccurate(t *testing.T) {
	in := randomRows(1, 2000, 10)
	in[0] = Row{0, 1e30, -1e30}
	out := make([]Row, len(in))
	Sigmoid(out, in, 1.5, new(Row))
	for i, row := range in {
		for lane, u := range row {
			if want := 1 / (1 + math.Exp(-1.5*float64(u))); !(math.Abs(float64(out[i][lane])-want) < 2e-7) {
				t.Fatalf("f(%v) = %v, want %v", u, out[i][lane], want)
			}
		}
	}
}

func TestKernelsAgreeOnEveryPrimitive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		n := rapid.IntRange(1, 40).Draw(t, "rows")
		scale := rapid.Float32Range(0.01, 200).Draw(t, "scale")
		beta := rapid.Float64Range(0, 30).Draw(t, "beta")
		outputs := rapid.IntRange(1, 30).Draw(t, "outputs")
		stride := rapid.IntRange(1, 3).Draw(t, "stride")
		reach := rapid.IntRange(0, 12).Draw(t, "reach")
		band := NewBand(outputs, n, func(o, i int) float64 { return max(0, float64(reach)-math.Abs(float64(o-i))) / 7 })
		eachKernel(t, func() []Row {
			u := randomRows(seed, n, scale)
			other := randomRows(seed+1, n, 1)
			f := make([]Row, n)
			step := Relaxation{Base: other[0], Rate: 0.1, Kick: 0.3}
			Sigmoid(f, u, beta, &step.Base)
			AddScaled(other, f, scale)
			Relax(u, f, other, randomRows(seed+2, n, 1), &step)
			mixed := make([]Row, band.Outputs()*stride)
			band.Apply(mixed, stride, u)
			return slices.Concat(u, f, other, mixed, []Row{step.Base, step.Peak})
		})
	})
}
