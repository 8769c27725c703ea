package design

import (
	"math"
	"slices"
)

// Columns looks up the values of an outcome or condition by name.
type Columns func(name string) []float64

// The fates of a trial that is in no group.
const (
	Lacking = -1 - iota
	OutOfWindow
)

// Trials are summarised a block at a time, in short loops over memory that stays in the first cache.
const blockTrials = 256

// A block is a run of trials, each with its group or else its fate.
type block struct {
	responses [][]float64
	groups    []int
}

func (l *Layout) eachBlock(columns Columns, trials int, visit func(block)) {
	l.eachGrouped(columns, trials, func(b block) {
		if l.Lone {
			l.markFatesOfTwo(b)
		} else {
			l.markFates(b)
		}
		visit(b)
	})
}

// eachGrouped visits blocks whose trials have their groups, whatever their responses.
func (l *Layout) eachGrouped(columns Columns, trials int, visit func(block)) {
	responses := make([][]float64, len(l.Responses))
	groups := make([]int, min(trials, blockTrials))
	by, minus := columns(l.Group), columns(l.Minus)
	for from := 0; from < trials; from += blockTrials {
		to := min(trials, from+blockTrials)
		for i, name := range l.Responses {
			responses[i] = columns(name)[from:to]
		}
		b := block{responses, groups[:to-from]}
		switch {
		case by == nil:
			clear(b.groups)
		case minus != nil:
			l.groupByEdges(by[from:to], minus[from:to], b.groups)
		case l.Joint != nil:
			l.groupByCombination(columns, from, b.groups)
		default:
			l.groupByCategory(by[from:to], b.groups)
		}
		visit(b)
	}
}

// ungrouped is where a trial goes that fits none of the groups.
func (l *Layout) ungrouped() int {
	if l.Selected {
		return OutOfWindow
	}
	return l.Groups() - 1
}

func (l *Layout) groupByEdges(by, minus []float64, groups []int) {
	for trial := range groups {
		groups[trial] = above(l.Edges, by[trial]-minus[trial]) - 1
		if groups[trial] < 0 {
			groups[trial] = l.ungrouped()
		}
	}
}

// groupByCategory has no branch on a trial's choice, which a processor could not foresee.
func (l *Layout) groupByCategory(by []float64, groups []int) {
	rest := l.ungrouped()
	for trial := range groups {
		groups[trial] = rest
	}
	for group, category := range l.Categories {
		want := math.Float64bits(category + 0) // adding 0 makes -0 the same as 0
		for trial, choice := range by {
			found := groups[trial]
			if math.Float64bits(choice+0) == want {
				found = group
			}
			groups[trial] = found
		}
	}
}

func (l *Layout) groupByCombination(columns Columns, from int, groups []int) {
	choices := [][]float64{columns(l.Group)[from:]}
	for _, name := range l.Joint {
		choices = append(choices, columns(name)[from:])
	}
	for trial := range groups {
		groups[trial] = l.ungrouped()
		for category, first := range l.Categories {
			matches := choices[0][trial] == first
			for k := 0; matches && k < len(l.Joint); k++ {
				matches = choices[1+k][trial] == l.Combinations[category][k]
			}
			if matches {
				groups[trial] = category
				break
			}
		}
	}
}

func isThere(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (l *Layout) isOutside(response int, x float64) bool {
	return isThere(x) && (x < l.Windows[response][0] || x > l.Windows[response][1])
}

func (l *Layout) markFatesOfTwo(b block) {
	for trial, group := range b.groups {
		first, second := b.responses[0][trial], b.responses[1][trial]
		switch {
		case !isThere(first) && !isThere(second):
			b.groups[trial] = Lacking
		case group == OutOfWindow || l.isOutside(0, first) || l.isOutside(1, second):
			b.groups[trial] = OutOfWindow
		case !isThere(second):
			b.groups[trial] = l.LoneGroup(0, group)
		case !isThere(first):
			b.groups[trial] = l.LoneGroup(1, group)
		}
	}
}

func (l *Layout) markFates(b block) {
	for i, column := range b.responses {
		low, high := max(l.Windows[i][0], -math.MaxFloat64), min(l.Windows[i][1], math.MaxFloat64)
		for trial, x := range column {
			switch {
			case x >= low && x <= high:
			case !(math.Abs(x) <= math.MaxFloat64):
				b.groups[trial] = Lacking
			case b.groups[trial] != Lacking:
				b.groups[trial] = OutOfWindow
			}
		}
	}
}

// Each calls visit with every trial's responses and its group, or else its fate.
func (l *Layout) Each(columns Columns, trials int, visit func(responses []float64, group int)) {
	x := make([]float64, len(l.Responses))
	l.eachBlock(columns, trials, func(b block) {
		for trial, group := range b.groups {
			for i, column := range b.responses {
				x[i] = column[trial]
			}
			visit(x, group)
		}
	})
}

// Summarise reduces trials to a Summary.
func (l *Layout) Summarise(columns Columns, trials int, cuts []Cuts) Summary {
	s := make(Summary, l.Size(cuts))
	s[Trials] = float64(trials)
	for _, flag := range columns(l.Premature) {
		if flag > 0 {
			s[Premature]++
		}
	}
	var counts [][]float64
	rest := l.Counts(s)
	for _, c := range slices.Concat(cuts, cuts[min(len(cuts), l.Groups()):]) {
		counts = append(counts, rest[:c.Bins()])
		rest = rest[c.Bins():]
	}
	l.eachBlock(columns, trials, func(b block) {
		l.addMoments(b, s)
		switch {
		case cuts == nil:
		case cuts[0].Lattices != nil:
			b.shareOut(cuts[0].Lattices, counts)
		case l.Lone:
			l.countWithMargins(b, cuts, counts)
		default:
			b.count(cuts, counts)
		}
	})
	return s
}

func (l *Layout) addMoments(b block, s Summary) {
	size := l.momentsSize()
	moments, first := s[tallies:], b.responses[0]
	for trial, group := range b.groups {
		switch group {
		case Lacking:
			s[Missing]++
		case OutOfWindow:
			s[Outside]++
			for i, window := range l.Windows {
				if x := b.responses[i][trial]; isThere(x) {
					s[Overshoot] += max(0, window[0]-x, x-window[1])
				}
			}
		default:
			if len(b.responses) == 1 { // the usual case, without a loop
				m, x := (*[3]float64)(moments[group*size:]), first[trial]
				m[0]++
				m[1] += x
				m[2] += float64(x * x)
				continue
			}
			m := moments[group*size:][:size]
			m[0]++
			if l.Lone && group >= l.Groups() {
				i := group/l.Groups() - 1
				m[1+i] += b.responses[i][trial]
				m[size/2+i] += float64(b.responses[i][trial] * b.responses[i][trial])
				continue
			}
			for i, column := range b.responses {
				x := column[trial]
				m[1+i] += x
				m[size/2+i] += float64(x * x)
			}
			if len(b.responses) > 1 {
				m[size-1] += float64(b.responses[0][trial] * b.responses[1][trial])
			}
		}
	}
}

func (b block) count(cuts []Cuts, counts [][]float64) {
	first, second := b.responses[0], b.responses[min(1, len(b.responses)-1)]
	for trial, group := range b.groups {
		if group >= 0 {
			counts[group][cuts[group].bin(first[trial], second[trial])]++
		}
	}
}

// countWithMargins takes the counts of every group, and after them the margins of each lone one.
func (l *Layout) countWithMargins(b block, cuts []Cuts, counts [][]float64) {
	groups := l.Groups()
	for trial, group := range b.groups {
		x := [2]float64{b.responses[0][trial], b.responses[1][trial]}
		switch {
		case group >= groups:
			counts[group][cuts[group].bin(x[group/groups-1], 0)]++
		case group >= 0:
			counts[group][cuts[group].bin(x[0], x[1])]++
			for response := range x {
				lone := l.LoneGroup(response, group)
				counts[len(cuts)+lone-groups][cuts[lone].bin(x[response], 0)]++
			}
		}
	}
}

// shareOut adds each trial to its two nearest nodes, or with two responses to its four. A cell's groups
// share their lattices, but for the last of several, which is a single bin: no observed trial is in it.
func (b block) shareOut(lattices []Lattice, counts [][]float64) {
	var nodes [2][blockTrials]int
	var shares [2][blockTrials]float64
	for i, lattice := range lattices {
		lattice.locate(b.responses[i], nodes[i][:], shares[i][:])
	}
	for trial, group := range b.groups {
		if group < 0 {
			continue
		}
		own, node, upper := counts[group], nodes[0][trial], shares[0][trial]
		switch {
		case len(own) == 1:
			own[0]++
		case len(lattices) == 1:
			own[node] += 1 - upper
			own[node+1] += upper
		default:
			row, right := lattices[1].Nodes, shares[1][trial]
			corner := node*row + nodes[1][trial]
			own[corner] += float64((1 - upper) * (1 - right))
			own[corner+1] += float64((1 - upper) * right)
			own[corner+row] += float64(upper * (1 - right))
			own[corner+row+1] += float64(upper * right)
		}
	}
}
