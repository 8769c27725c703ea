// Package kernel has the types that the built-in simulators work on. They mirror those of package
// models, which imports the simulators and so cannot be imported by them.
package kernel

import (
	"slices"

	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// Batch is models.Batch; a pointer to one converts to a pointer to the other.
type Batch struct {
	Params      map[string]float64
	Conditions  map[string][]float64
	Outcomes    map[string][]float64
	Trials      int
	Seed        uint64
	First       uint64
	Invalid     int
	StepFactor  float64
	Varying     map[string][]float64
	Deadline    float64
	Uncorrected bool
	Tilted      bool
	Weights     []float64
	Related     bool
	Carried     map[string][]float64
	Timelines   map[string][]*timeline.Timeline
}

// Noise returns the random numbers that the batch's i-th trial draws once, as opposed to at each step.
func (b *Batch) Noise(i int) Noise {
	return Noise{vector.NewStream(seeds.Derive(b.Seed, 0), b.First+uint64(i))}
}

// PerTrialConditions returns the columns of all conditions but the lists, in no particular order.
func (b *Batch) PerTrialConditions(lists []string) (columns [][]float64) {
	for name, column := range b.Conditions {
		if !slices.Contains(lists, name) {
			columns = append(columns, column)
		}
	}
	return columns
}

// Noise is one trial's stream of random numbers.
type Noise struct{ stream vector.Stream }

// Normal returns a standard normal deviate.
func (n *Noise) Normal() float64 { return float64(n.stream.Normal()) }

// Uniform returns a number strictly between 0 and 1.
func (n *Noise) Uniform() float64 { return n.stream.Uniform() }

// Plan is models.Plan.
type Plan struct {
	Cost              float64
	NoiseFree         bool
	Deadline          float64
	DeadlineParameter string
}

// Trace is models.Trace.
type Trace struct {
	Times  []float64
	Series []Series
}

// Series is models.Series.
type Series struct {
	Name   string
	Sites  []float64
	Values [][]float64
}
