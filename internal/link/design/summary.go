package design

import (
	"math"
	"slices"
)

// A Layout says how trials are reduced to a Summary. Observed and simulated trials go through
// the same one.
type Layout struct {
	Responses []string     `json:"responses"`
	Windows   [][2]float64 `json:"windows"` // a trial counts only if each response is within its own
	Premature string       `json:"premature,omitempty"`
	// Trials are grouped by the outcome Group: by its Categories, or, less the condition Minus,
	// between Edges. One more group takes the rest.
	Group      string    `json:"group,omitempty"`
	Categories []float64 `json:"categories,omitempty"`
	Minus      string    `json:"minus,omitempty"`
	Edges      []float64 `json:"edges,omitempty"`
	// Joint are further choices. A category is then a combination, with its value of each in Combinations.
	Joint        []string    `json:"joint,omitempty"`
	Combinations [][]float64 `json:"combinations,omitempty"`
	// Lone keeps the trials that have one of two responses. Those with only the first form a second run of
	// groups, and those with only the second a third. Without it they count as Missing.
	Lone bool `json:"lone,omitempty"`
	// Selected says that the data were selected by category, so the rest are outside the window.
	Selected bool `json:"selected,omitempty"`
	// CountsInvalid ends each summary with the number of trials that met NaN or overflow.
	CountsInvalid bool `json:"counts_invalid,omitempty"`
}

// Groups returns the number of groups.
func (l *Layout) Groups() int { return 1 + len(l.Categories) + max(0, len(l.Edges)-1) }

// Runs returns the number of runs of groups.
func (l *Layout) Runs() int {
	if l.Lone {
		return 1 + len(l.Responses)
	}
	return 1
}

// LoneGroup returns the group of the trials that have only one response, and would else be in the given group.
func (l *Layout) LoneGroup(response, group int) int { return (1+response)*l.Groups() + group }

// ChoicesOf returns the choices that make a category, and their values in it.
func (l *Layout) ChoicesOf(category int) (names []string, values []float64) {
	names, values = []string{l.Group}, []float64{l.Categories[category]}
	if l.Joint != nil {
		names, values = append(names, l.Joint...), append(values, l.Combinations[category]...)
	}
	return names, values
}

// A Summary is a vector of counts and sums, so two merge by addition. After the tallies below
// come each group's Moments, and then each group's counts in its bins. With Lone, the Margins follow.
type Summary []float64

// The tallies at the start of a Summary.
const (
	Trials    = iota
	Missing   // trials that lack a response; with Lone, all responses
	Premature // whether or not they also lack one
	Outside   // trials with a response outside its window
	Overshoot // how far outside, summed
	tallies
)

// Add merges another summary into s.
func (s Summary) Add(other Summary) {
	for i, x := range other {
		s[i] += x
	}
}

// Moments holds a count, the sum of each response, the sum of each one's square, and the sum of
// the product of the first two.
type Moments []float64

func (l *Layout) momentsSize() int { return 2*len(l.Responses) + 2 }

// Moments returns those of one group, or of all the first run together if group is negative.
func (l *Layout) Moments(s Summary, group int) Moments {
	size := l.momentsSize()
	if group >= 0 || l.Groups() == 1 {
		return Moments(s[tallies+max(group, 0)*size:][:size])
	}
	pooled := make(Summary, size)
	for g := range l.Groups() {
		pooled.Add(Summary(l.Moments(s, g)))
	}
	return Moments(pooled)
}

// Having is Moments with the trials that have the given response alone. Only that response's numbers hold.
func (l *Layout) Having(s Summary, response, group int) Moments {
	if !l.Lone {
		return l.Moments(s, group)
	}
	sum := Summary(slices.Clone(l.Moments(s, group)))
	for g := range l.Groups() {
		if group < 0 || g == group {
			sum.Add(Summary(l.Moments(s, l.LoneGroup(response, g))))
		}
	}
	return Moments(sum)
}

// Responders counts the trials of a group that have any response, or those of all if group is negative.
func (l *Layout) Responders(s Summary, group int) float64 {
	if !l.Lone {
		return l.Moments(s, group).N()
	}
	return l.Having(s, 0, group).N() + l.Having(s, 1, group).N() - l.Moments(s, group).N()
}

// Counts returns the counts in all groups' bins, and then the Margins.
func (l *Layout) Counts(s Summary) []float64 {
	return s[tallies+l.Runs()*l.Groups()*l.momentsSize() : len(s)-l.trailer()]
}

// Margins returns how many of the Counts are margins: the trials with both responses, counted again in the
// bins of the lone groups as if they had lost the other.
func (l *Layout) Margins(cuts []Cuts) (bins int) {
	for _, c := range cuts[min(len(cuts), l.Groups()):] {
		bins += c.Bins()
	}
	return bins
}

func (l *Layout) trailer() int {
	if l.CountsInvalid {
		return 1
	}
	return 0
}

// Invalid returns the trials that were given up for NaN or overflow. They are among the Missing.
func (l *Layout) Invalid(s Summary) float64 {
	if l.CountsInvalid {
		return s[len(s)-1]
	}
	return 0
}

// Size returns the length of a Summary with the given cuts: none, or a set a group.
func (l *Layout) Size(cuts []Cuts) int {
	size := tallies + l.Runs()*l.Groups()*l.momentsSize() + l.Margins(cuts) + l.trailer()
	for _, c := range cuts {
		size += c.Bins()
	}
	return size
}

// N returns the number of trials.
func (m Moments) N() float64 { return m[0] }

// Mean returns the mean of the i-th response.
func (m Moments) Mean(i int) float64 { return m[1+i] / m[0] }

// SD returns the sample standard deviation of the i-th response.
func (m Moments) SD(i int) float64 {
	squares := m[len(m)/2+i] - float64(m[1+i]*m.Mean(i))
	if squares < 1e-11*m[len(m)/2+i] { // no more than the rounding of the sums
		squares = 0
	}
	return math.Sqrt(squares / (m[0] - 1))
}

// Correlation returns Pearson's R of the first two responses, or NaN if either is constant.
func (m Moments) Correlation() float64 {
	if m.SD(0) == 0 || m.SD(1) == 0 {
		return math.NaN()
	}
	return max(-1, min(1, (m[len(m)-1]-float64(m[1]*m.Mean(1)))/(m[0]-1)/(m.SD(0)*m.SD(1))))
}
