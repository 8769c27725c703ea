// Package models turns parameters and conditions into trials. [Find] gives a built-in model, [Parse]
// compiles one that is written as equations, [Register] adds one that is written in Go, and an
// [Experiment] simulates any of them.
//
// A model does no I/O, and a trial is a pure
// function of the parameters, its conditions, the seed and its index. Times are in ms.
//
// For the same bits on every processor, wrap each product that feeds a sum in float64(...), so
// that the compiler cannot fuse the two, and use this package's [Exp] and [Log].
package models

import "math"

// A Model simulates trials. Its methods are called from many goroutines at once.
type Model interface {
	// Spec describes the model. It returns the same at every call.
	Spec() Spec
	// Simulate sets the outcomes of every trial in the batch; those it leaves are NaN.
	Simulate(batch *Batch) error
}

// A Tracer is a Model that can show the course of a trial.
type Tracer interface {
	// Trace follows the first trial of the batch through time.
	Trace(batch *Batch) (Trace, error)
}

// A Planner is a Model that can look at a trial before any work starts.
type Planner interface {
	// Plan describes the first trial of the batch without simulating it. An error says that its
	// conditions contradict one another, and is shown to the user.
	Plan(batch *Batch) (Plan, error)
}

// A Plan tells rtfit how to cut a model's trials into batches.
type Plan struct {
	Cost      float64 // roughly the microseconds that a trial takes; 1 for a model that is no Planner
	NoiseFree bool    // trials with the same conditions are alike, so one of each is enough
	// Deadline is the time in ms, before any non-decision time is added, at which the model gives a trial up.
	// It is 0 for a model that never does.
	Deadline float64
	// DeadlineParameter names the parameter that sets it. A model file has none, and takes [Batch.Deadline].
	DeadlineParameter string
}

// A Trace is the state of a model through one trial.
type Trace struct {
	Times  []float64 // ms
	Series []Series
}

// A Series is one state variable of a Trace: a single value, or a field with a value a site.
type Series struct {
	Name   string
	Sites  []float64   // the position of each site; nil for a single value
	Values [][]float64 // by time, then by site
}

// A Spec declares a model's parameters, conditions and outcomes.
type Spec struct {
	Name     string // lower-case letters, digits and hyphens
	Title    string
	Citation string
	// Version must rise whenever the same batch would give other trials. Workers and journals of
	// another version are then refused.
	Version    int
	Parameters []Parameter
	Conditions []Condition
	Outcomes   []Outcome
	// Variants are presets; the first is the default. With none, every parameter is free.
	Variants []Variant
	// Axes are further ways to group trials, beside their conditions.
	Axes []Axis
	// Scales are functions of the conditions against which a fit is plotted, beside a straight line.
	Scales []Scale
	// Derived measures are computed alike from observed and simulated trials, and set side by side.
	Derived []Derived
	// Statistics are what the moments objective compares by default, such as "mean_rt", "sd_rt",
	// "correlation", "response_rate" or "choices". With none, it compares means and SDs.
	Statistics []string
	// Plot names the field's usual plot of this model: "quantile-probability", "delta", "inhibition",
	// "learning" or "psychometric".
	Plot string

	// Only [Parse] sets these: a model file's text, and its time step in ms, or 0 if it takes none.
	Source string
	Step   float64
	// Carried names the numbers that pass from one trial to the next, such as q[2]. Teachers are the parameters,
	// conditions and outcomes that they depend on.
	Carried, Teachers []string
	// Timelines are the series and the lists of events that each trial has.
	Timelines []TimelineSpec
}

// A Parameter is a number that can be set or fitted.
type Parameter struct {
	Name, Unit, Meaning string
	Default             float64
	Bounds              Range  // where a search looks unless the fit file says otherwise
	Limits              Range  // the values that the model accepts; the zero Range accepts any
	SameAs              string // the parameter that this one follows until it is set or freed
}

// A Range is a closed interval.
type Range struct{ Min, Max float64 }

// Admits reports whether x is finite and in the range. The zero Range admits every finite x.
func (r Range) Admits(x float64) bool {
	return math.Abs(x) <= math.MaxFloat64 && (r == Range{} || x >= r.Min && x <= r.Max)
}

// A Condition is something that the experimenter sets for a trial. Its value comes from a data
// column, from the fit file, or from its default.
type Condition struct {
	Name, Unit, Meaning string
	Aliases             []string // other names that labs give its column
	Default             float64  // NaN for a condition that some trials lack
	Limits              Range
	Required            bool // a fit needs a value; the default then serves only to simulate
	Binned              bool // many distinct values are pooled into bins for fitting
	// List, if not nil, makes the condition a list that all trials share, and is its default.
	List []float64
	// Levels, if not nil, are the only values that it can have.
	Levels []float64
	// Baseline says that a design with this condition also needs trials that lack it, as go trials lack
	// a stop-signal delay.
	Baseline bool
	// InSites says that it is a place or a distance in a field, where small whole numbers are more likely codes.
	InSites bool
	// IsTest says that its name is a comparison of labels in a formula. Only [Setup.WithFormulas] sets it.
	IsTest bool
	// OnlyTeaches says that it changes what is carried to later trials, and not its own trial, as a reward does.
	OnlyTeaches bool
}

// An Outcome is something that a trial yields.
type Outcome struct {
	Name, Unit, Meaning string
	Aliases             []string
	Kind                Kind
	Levels              []float64 // if not nil, the only values that a Choice can have
	// Circle, if it is not the zero Range, makes a Measure an angle. It is one turn, which all values lie within.
	Circle Range
}

// A Kind says how an outcome is used.
type Kind int

// The kinds of outcome.
const (
	Response  Kind = iota // fitted by default, as a reaction time is; NaN means no response
	Measure               // continuous, and fitted on request
	Choice                // a category, fitted if the data have it
	Premature             // 1 for a response that came before its cue, else 0
)

// A Variant is a preset of a model.
type Variant struct {
	Name, Meaning string
	Free          []string           // the parameters that a fit frees by default
	Values        map[string]float64 // defaults of parameters and conditions that differ from the model's
	Ties          map[string]string  // parameters that follow another
	// Responses, if not nil, are the outcomes fitted by default, in place of those of kind Response.
	Responses []string
	// Needs lists the conditions without which the variant makes no sense, though it has defaults for them.
	Needs []string
	// Replaces names a variant that this one improves on. New fit files are written for this one.
	Replaces string
}

// An Axis groups trials by an outcome less a condition, in bins between Edges.
type Axis struct {
	Name, Unit     string
	Outcome, Minus string
	Edges          []float64
}

// A Scale is a function of a cell's conditions, such as an index of difficulty.
type Scale struct {
	Name, Unit, Meaning string
	// Of returns NaN, or an infinity, where the scale does not apply.
	Of func(conditions map[string]float64) float64
}

// A Derived measure is a function of all of a subject's trials, such as a stop-signal RT.
type Derived struct {
	Name, Unit, Meaning string
	// Of is given conditions and outcomes by name, or nil for one that the data lack. It returns
	// NaN where the measure does not apply.
	Of func(column func(name string) []float64) float64
	// Needs says what the trials must have for it. A design with baseline trials is told so if they do not.
	Needs string
}
