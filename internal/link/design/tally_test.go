package design

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models"
)

func TestAScaleIsTheAsinhAndItsWidthTheSlope(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Scale{Origin: 200, Unit: rapid.Float64Range(0.1, 100).Draw(t, "unit"), Density: 7, First: -3, Nodes: 50}
		x := rapid.Float64Range(-1e4, 1e5).Draw(t, "x")
		place := s.Place(x)
		slope := (s.Value(place+1e-4) - s.Value(place-1e-4)) / 2e-4
		want := 7*math.Asinh((x-200)/s.Unit) + 3
		if math.Abs(place-want) > 1e-6 || math.Abs(slope/s.Width(x)-1) > 1e-5 {
			t.Fatalf("the place is %v, want %v; the width is %v, want %v", place, want, s.Width(x), slope)
		}
	})
}

func TestATallyPutsEachTrialWhereTheDeadlineAndTheWindowsDo(t *testing.T) {
	model, err := models.Find("integrators", "")
	if err != nil {
		t.Fatal(err)
	}
	scale, none := Scale{Unit: 1000, Density: 20, Nodes: 30}, math.NaN()
	mesh := Mesh{Scales: []Scale{scale, scale}, Slope: 0.5, Lone: []Scale{scale, scale}}
	d := &Design{Setup: model, Deadline: Deadline{Time: 500}, Cells: []Cell{{}}, Layout: Layout{
		Responses: []string{"srt", "rrt"}, Windows: [][2]float64{{100, 900}, {100, 900}}, Lone: true,
	}}
	trials := map[string][]float64{"srt": {200, 200, none, 600, 50, 200}, "rrt": {300, 600, 300, 700, 300, none}}
	weights := []float64{1, 2, 4, 8, 16, 32}
	// The blocks are both RTs, each alone, neither, outside, and the two margins.
	for isOpen, want := range map[bool][]float64{
		false: {1, 2 + 32, 4, 8, 16, 1, 1},
		true:  {1 + 2 + 8 + 16, 2 + 8 + 32, 4 + 8, 8, 16, 1 + 16, 1 + 2},
	} {
		d.Tallying = &Tallying{Meshes: []Mesh{mesh}, Open: isOpen}
		tally := d.Tally(0, func(name string) []float64 { return trials[name] }, len(weights), weights)
		if len(tally) != d.SizeOf(0) || tally.Weight() != 63 {
			t.Fatalf("the tally has %d numbers, not %d, and the weight %v", len(tally), d.SizeOf(0), tally.Weight())
		}
		for i, block := range d.Layout.Blocks(mesh).All {
			if got := exactmath.Sum(tally.Nodes()[block.First:][:block.Nodes()]); math.Abs(got-want[i]) > 1e-12 {
				t.Errorf("open %v: block %d has %v, want %v", isOpen, i, got, want[i])
			}
		}
	}
}

func BenchmarkTally(b *testing.B) {
	model, err := models.Find("later", "")
	if err != nil {
		b.Fatal(err)
	}
	d := &Design{Setup: model, Cells: []Cell{{}}}
	d.Layout = Layout{Responses: []string{"rt"}, Windows: [][2]float64{{0, math.Inf(1)}}}
	d.Tallying = &Tallying{Meshes: []Mesh{{Scales: []Scale{{Origin: 100, Unit: 10, Density: 20, Nodes: 100}}}}}
	rts := make([]float64, 10_000)
	for i := range rts {
		rts[i] = 120 + 300*exactmath.Weyl(0, i)
	}
	for b.Loop() {
		d.Tally(0, func(name string) []float64 { return map[string][]float64{"rt": rts}[name] }, len(rts), nil)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(rts)), "ns/trial")
}
