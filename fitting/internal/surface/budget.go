package surface

import "github.com/rtfit/rtfit/models"

// Size is what a subject's budget and stages are chosen from.
type Size struct {
	Trial       models.Plan `json:"trial"`  // what one costs, on average over the cells
	Smooth      bool        `json:"smooth"` // the loss has no counts in it
	Free        int         `json:"free"`
	Cells       int         `json:"cells"`
	MeanCell    int         `json:"mean_cell"` // of the observed trials
	LargestCell int         `json:"largest_cell"`
}

// A Budget says how many trials a cell each part of a fit simulates. A run stores it, so the rule that
// chose these numbers can change without changing that run.
type Budget struct {
	Size
	// Sparing says that trials cost too much to refit every step along a valley.
	Sparing bool `json:"sparing"`
	// Final is that of the search's last stage.
	Final int `json:"final"`
	// Check is that of each of the CheckParts in which the reported loss is simulated.
	Check int `json:"check"`
	// MostCheck is what a trialwise likelihood may raise that to.
	MostCheck int `json:"most_check,omitempty"`
	// Derivative is enough for the derivative of a smooth loss under fixed noise.
	Derivative int `json:"derivative"`
	// Sensitivity is that of the Jacobian behind the intervals.
	Sensitivity int `json:"sensitivity"`
	// Refit is that of the bootstrap's refits.
	Refit int `json:"refit"`
	// Round is that of the point itself in a round of scoring, and Rounds is the most that scoring takes.
	Round  int    `json:"round"`
	Rounds int    `json:"rounds"`
	Chords Chords `json:"differences"`
	// Race is the most of a race's heat.
	Race int `json:"race,omitempty"`
	// Tails is the least of a difference where single trials have much say.
	Tails int `json:"tails,omitempty"`
	// Curvature is the part of its Effort that a trialwise likelihood may spend on standard errors alone.
	Curvature int `json:"curvature,omitempty"`
	// Effort is the most that the end of a difference may take, along which the data say little. For a trialwise
	// likelihood it is the most over all rounds.
	Effort int `json:"effort"`
}

// CheckParts is the number of parts in which the reported loss is simulated. Their scatter gives
// its Monte Carlo error.
const CheckParts = 8

// Chords give each end of a central difference one Share of its round's trials, but at most Most and
// then at least Least.
type Chords struct {
	Least int `json:"least"`
	Most  int `json:"most"`
	Share int `json:"share"`
}

// Trials returns those of each end, in a round with the given trials.
func (c Chords) Trials(round int) int { return max(c.Least, min(c.Most, round/c.Share)) }

// SavesOnJacobian reports whether a search at so many trials takes its Jacobian at fewer. That
// costs one more evaluation, so it pays only if they are far fewer.
func (b Budget) SavesOnJacobian(trials int) bool {
	const leastSaving = 4
	return b.Smooth && trials >= leastSaving*b.Derivative
}

// MostEffort is how many times the usual trials the end of a difference may take.
func (b Budget) MostEffort(round int) int {
	const least, most = 2, 32
	return max(least, min(most, b.Effort/b.Chords.Trials(round)))
}
