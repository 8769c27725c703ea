package models

import (
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A Batch is a run of consecutive trials at one set of parameters. Its maps have an entry for
// everything that the model declares, within the declared limits.
type Batch struct {
	Params     map[string]float64
	Conditions map[string][]float64 // a value a trial; for a list condition, the list
	Outcomes   map[string][]float64 // a value a trial, for Simulate to set
	Trials     int
	Seed       uint64
	First      uint64 // the index of the batch's first trial

	// Invalid counts the trials that Simulate gave up because they met NaN or overflow. Their outcomes are NaN.
	Invalid int
	// The rest is for model files. StepFactor, if not 0, multiplies the time step. Varying has a value
	// a trial for those parameters that a formula makes differ.
	StepFactor float64
	Varying    map[string][]float64
}

// Noise returns the random numbers of the batch's i-th trial.
func (b *Batch) Noise(i int) Noise { return Noise{(*kernel.Batch)(b).Noise(i)} }

// Noise is one trial's stream of random numbers.
type Noise struct{ stream kernel.Noise }

// Normal returns a standard normal deviate.
func (n *Noise) Normal() float64 { return n.stream.Normal() }

// Uniform returns a number strictly between 0 and 1.
func (n *Noise) Uniform() float64 { return n.stream.Uniform() }

// Exp is math.Exp with the same bits on every machine.
func Exp(x float64) float64 { return exactmath.Exp(x) }

// Log is math.Log with the same bits on every machine.
func Log(x float64) float64 { return exactmath.Log(x) }
