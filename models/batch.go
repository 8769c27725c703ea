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
	// The next four are for model files. StepFactor, if not 0, multiplies the time step. Varying has a value
	// a trial for those parameters that a formula makes differ.
	StepFactor float64
	Varying    map[string][]float64
	// Deadline, in ms, takes the place of the file's if it is later. Trials that end sooner keep their bits.
	Deadline float64
	// Uncorrected gives the trials that runs of editions 1 and 2 were made with: a state is read off the straight
	// line through its step, a range only clips the step's end, and t at the deadline can be a response.
	Uncorrected bool

	// Tilted asks for importance sampling: up to 30% of the trials are steered towards rare outcomes, and
	// Simulate sets Weights, one a trial, with which the trials have the model's distribution. Weights have a mean
	// of 1 and are under 1.43; a trial with the weight 0 has no outcomes. They are nil, which means all 1, if
	// the batch is not tilted or the model cannot tilt.
	//
	// The saccade model cannot. Its tilted trials instead share their early fixation in eights, 16 indices apart.
	Tilted  bool
	Weights []float64
	// Related lets trials share their early past, where that saves work. Each has the model's distribution, but
	// they are not quite independent.
	Related bool

	// Carried has a value a trial for each of [Spec.Carried]. If it is nil, each trial is the first of its block.
	Carried map[string][]float64
	// Timelines has, for each of [Spec.Timelines], one a trial or one for all, which have passed its Check. Where one
	// is left out there are no events, or a series keeps its default.
	Timelines map[string][]*Timeline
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
