package vector

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/seeds"
)

func seeded(seed uint64) *Streams {
	var s Streams
	for lane := range Lanes {
		s.Set(lane, NewStream(seed, uint64(lane)))
	}
	return &s
}

func TestGeneratorIsXoshiro128Plus(t *testing.T) {
	// The first outputs from the state 1, 2, 3, 4, as the reference implementation gives them.
	s := Stream{1, 2, 3, 4}
	for _, want := range []uint32{5, 12295, 25178119, 27286542, 39879690, 1140358681} {
		var got uint32
		s, got = s.next()
		if got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	}
}

func TestNormalFollowsTheQuantileFunctionIntoTheTail(t *testing.T) {
	for x := 1.0; x < 1<<31; x = math.Ceil(x * 1.003) {
		want := -distuv.UnitNormal.Quantile(x / (1 << 32))
		up := normal(uint32(x))
		down := normal(-uint32(x))
		if math.Abs(float64(up)-want) > 7e-4 || down != -up {
			t.Fatalf("word %v gives %v and %v, want ±%v", x, up, down, want)
		}
	}
}

func TestNoiseHasGaussianMomentsAndTails(t *testing.T) {
	const rounds = 5000
	s, rows := seeded(1), make([]Row, 1000)
	n := float64(rounds * len(rows) * Lanes)
	var powers [4]float64
	var beyond [2][12]float64 // by sign and half SD
	for range rounds {
		s.Normals(rows)
		for _, row := range rows {
			for _, draw := range row {
				z := float64(draw)
				powers[0], powers[1], powers[2], powers[3] = powers[0]+z, powers[1]+z*z, powers[2]+z*z*z, powers[3]+
					z*z*z*z
				beyond[math.Float32bits(draw)>>31][min(11, int(2*math.Abs(z)))]++
			}
		}
	}
	for i, moment := range []struct{ mean, variance float64 }{{0, 1}, {1, 2}, {0, 15}, {3, 96}} {
		if got := powers[i] / n; math.Abs(got-moment.mean) > 4*math.Sqrt(moment.variance/n) {
			t.Errorf("moment %d is %v", i+1, got)
		}
	}
	for _, side := range beyond {
		count := 0.0
		for half := 11; half >= 2; half-- {
			count += side[half]
			if want := n * distuv.UnitNormal.Survival(float64(half)/2); half <= 10 &&
				math.Abs(count-want) > 4*math.Sqrt(want) {
				t.Errorf("%v draws beyond %v sd, want %.0f", count, float64(half)/2, want)
			}
		}
	}
}

func TestStreamsAreIndependent(t *testing.T) {
	const n = 200_000
	nth := func(seed, trial uint64, skip int) float64 {
		s := NewStream(seed, trial)
		for range skip {
			s.Normal()
		}
		return float64(s.Normal())
	}
	for name, pair := range map[string]func(i uint64, skip int) (float64, float64){
		"next trial":              func(i uint64, k int) (float64, float64) { return nth(1, i, k), nth(1, i+1, k) },
		"next seed":               func(i uint64, k int) (float64, float64) { return nth(1, i, k), nth(2, i, k) },
		"a run of seeds":          func(i uint64, k int) (float64, float64) { return nth(i, 0, k), nth(i+1, 0, k) },
		"seed and trial swapped":  func(i uint64, k int) (float64, float64) { return nth(i+8, 7, k), nth(7, i+8, k) },
		"the two units of a step": func(i uint64, k int) (float64, float64) { return nth(1, i, k), nth(1, i, k+1) },
		"one unit's next step":    func(i uint64, k int) (float64, float64) { return nth(1, i, k), nth(1, i, k+2) },
		"a derived seed": func(i uint64, k int) (float64, float64) {
			return nth(1, i, k), nth(seeds.Derive(1, 0), i, k)
		},
	} {
		for _, skip := range []int{0, 1, 9} {
			t.Run(fmt.Sprint(name, " draw ", skip), func(t *testing.T) {
				var x, y, xx, yy [n]float64
				for i := range x {
					x[i], y[i] = pair(uint64(i), skip)
					xx[i], yy[i] = x[i]*x[i], y[i]*y[i]
				}
				for _, r := range []float64{stat.Correlation(x[:], y[:], nil), stat.Correlation(xx[:], yy[:], nil)} {
					if math.Abs(r) > 4/math.Sqrt(n) {
						t.Errorf("correlation %v", r)
					}
				}
			})
		}
	}
}

// eachKernel checks that every kernel gives what pure Go gives.
func eachKernel(t *rapid.T, compute func() []Row) {
	defer Use(Active())
	Use(Go)
	want := compute()
	for _, kernel := range Available() {
		Use(kernel)
		for i, row := range compute() {
			for lane, got := range row {
				if math.Float32bits(got) != math.Float32bits(want[i][lane]) {
					t.Fatalf("%v gives %v in row %d, lane %d; pure Go gives %v", kernel, got, i, lane, want[i][lane])
				}
			}
		}
	}
}

func TestKernelsDrawTheSameNoise(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		rows := rapid.IntRange(0, 300).Draw(t, "rows")
		word := rapid.OneOf(
			rapid.Uint32(), rapid.SampledFrom([]uint32{0, 1, 1<<31 - 1, 1 << 31, math.MaxUint32}),
		).Draw(t, "first word")
		eachKernel(t, func() []Row {
			s := seeded(seed)
			out := make([]Row, 2*rows)
			s.Set(3, Stream{word, 1, 2, 0})
			s.Normals(out[:rows])
			s.Normals(out[rows:])
			return out
		})
	})
}
