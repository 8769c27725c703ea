package design

import (
	"math"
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
	// Selected says that the data were selected by category, so the rest are outside the window.
	Selected bool `json:"selected,omitempty"`
	// CountsInvalid ends each summary with the number of trials that met NaN or overflow.
	CountsInvalid bool `json:"counts_invalid,omitempty"`
}

// Groups returns the number of groups.
func (l *Layout) Groups() int { return 1 + len(l.Categories) + max(0, len(l.Edges)-1) }

// A Summary is a vector of counts and sums, so two merge by addition. After the tallies below
// come each group's Moments, and then each group's counts in its bins.
type Summary []float64

// The tallies at the start of a Summary.
const (
	Trials    = iota
	Missing   // trials that lack a response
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

// Moments returns those of one group, or of all together if group is negative.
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

// Counts returns the counts in all groups' bins.
func (l *Layout) Counts(s Summary) []float64 {
	return s[tallies+l.Groups()*l.momentsSize() : len(s)-l.trailer()]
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
	size := tallies + l.Groups()*l.momentsSize() + l.trailer()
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
