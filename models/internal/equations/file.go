// Package equations compiles a model file to vector programs, and runs trials on them.
//
// The phases have a file each: parse.go reads the lines, check.go refuses what cannot be meant,
// lower.go turns expressions into graphs, step.go and events.go write one time step, compile.go
// makes the programs, and run.go takes a batch through them. docs/model-files.md has the language.
// alternatives.go splits a test into its units, repeats.go says when a whenever acts, and opening.go acts at t = 0.
//
// Arrays add phases of their own. ranges.go checks their indices, and unroll.go writes small ones out. Large
// ones stay graphs with free indices (sites.go), in which sums.go finds the convolutions. schedule.go cuts those
// graphs into loops over sites (passes.go, kernels.go), and stepwise.go runs them, a step at a time.
//
// carry.go and learner.go have what passes from trial to trial, and timelines.go and feed.go the series and events.
package equations

import "github.com/rtfit/rtfit/internal/base/expr"

// Version must rise whenever the same file would give other trials.
const Version = 1

// The limits of a model. They keep one that is sent to a worker from hanging it.
const (
	MaxSourceBytes = 64 << 10
	maxSteps       = 500_000 // of a trial
	maxStates      = 64
	maxEvents      = 16
	maxNoises      = 64
	maxDraws       = 256 // normal deviates a trial; gamma takes nine
	maxDeclared    = 200 // parameters, and also conditions and outcomes
	maxOperations  = 30_000
	maxIndices     = 16
	maxSites       = 2048    // of an index
	maxArraySites  = 64 * 64 // of a state, a noise or a draw
	maxSubscripts  = 4       // of a definition, such as a kernel between two sheets; a state has two
	maxRemembered  = 1 << 20 // numbers that a trial keeps for its delays
	maxWork        = 1e11    // operations on sites, in a trial that reaches its deadline
)

// A File is a model file that has been checked.
type File struct {
	Title, Citation, Plot string
	Parameters            []*Declaration
	Conditions            []*Declaration
	Outcomes              []*Declaration
	Timelines             []*Declaration // series and events
	Variants              []Variant
	Step, Deadline        float64 // ms; the step is 0 for a model without time steps

	timeUnit             string
	heun, linearCrossing bool
	indices              []*index
	states               []*state
	definitions          []*definition
	events               []*event
	carries              []*carry
	nexts                []definition
	learner              *learner    // nil if nothing is carried
	omissions            *expr.Token // the parameter of the omit line, if there is one
	aliases              []alias
	settings             map[string]expr.Pos // where each was given

	// These find a name's meaning.
	declared map[string]*Declaration
	stateOf  map[string]*state
	defined  map[string]*definition
	indexOf  map[string]*index

	drawSites map[*expr.Node]drawSite
	// guardsExtreme has the ifs that keep a NaN from being dropped by a max or a min that is written out.
	guardsExtreme map[*expr.Node]bool
}

// A Role is the word that begins a declaration.
type Role string

// The roles.
const (
	Parameter Role = "parameter"
	Condition Role = "condition"
	Response  Role = "response"
	Measure   Role = "measure"
	Choice    Role = "choice"
	Series    Role = "series"
	Events    Role = "events"
	carried   Role = "carried" // one site of a carried value
)

// A Declaration is a parameter, a condition, an outcome or a timeline. Its numbers are in its own unit.
type Declaration struct {
	Role                Role
	Name, Unit, Meaning string
	Aliases             []string
	Default             *float64 // NaN for none
	Range               *[2]float64
	Circle              *[2]float64 // the ends of one turn, for a circular measure
	Levels              []float64   // the only values that a condition or a choice can have
	Baseline            bool        // a design needs trials with this condition, and trials without
	pos                 expr.Pos
	column              string // of a carried value, in a batch
}

func (d *Declaration) isOutcome() bool {
	return d.Role == Response || d.Role == Measure || d.Role == Choice
}

// Usual returns a condition's default. Without one, it is its last level, or else the value nearest to 0.
func (d *Declaration) Usual() float64 {
	switch {
	case d.Default != nil:
		return *d.Default
	case d.Levels != nil:
		return d.Levels[len(d.Levels)-1]
	case d.Range != nil:
		return max(d.Range[0], min(d.Range[1], 0))
	}
	return 0
}

// A Variant fixes some parameters at other values, and frees others.
type Variant struct {
	Name, Meaning string
	Fixed         map[string]float64
	Freed         []string
	uses          []*expr.Node // its names and numbers in pairs, until they are checked
}

type state struct {
	name         string
	pos          expr.Pos
	start        *expr.Node
	low, high    *expr.Node // nil if it is not clipped
	differential *expr.Node // nil if only events change it
	subscripts   []*expr.Node
	// echoes is the state whose past this one is, if it stands for a delay. The call is then its differential.
	echoes *state
}

// A definition is also an assignment in an event.
type definition struct {
	name  string
	pos   expr.Pos
	value *expr.Node

	subscripts []*expr.Node
	// These are for the assignments that an array's is written out as. It acts only where its offsets from
	// the picked site are 0. If it is joined, it sees the states as the one before it did.
	offsets []*expr.Node
	joined  bool
}

type event struct {
	pos         expr.Pos
	test        *expr.Node
	wording     string // of the test, before arrays are written out
	assignments []definition
	stops       bool
	repeats     bool // it is a whenever
}

type alias struct {
	of    expr.Token
	names []string
}

var millisecondsIn = map[string]float64{"ms": 1, "s": 1000}

// convert brings a time from one unit to another. Without both units it changes nothing.
func convert(x float64, from, to string) float64 {
	if from == "" || to == "" || from == to {
		return x
	}
	return x * millisecondsIn[from] / millisecondsIn[to]
}
