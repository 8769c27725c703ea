package design

import (
	"math"
	"slices"
)

// A Tallying makes a design answer with tallies on meshes, in place of summaries. A tally is the number of trials,
// their weight, and the weight at each node. If it is Open and Tilted, the sum of squared weights at each node follows.
type Tallying struct {
	Meshes []Mesh `json:"meshes"`
	// Open keeps a trial at its RTs though a window or the deadline takes it, so that the density is smooth across
	// their edges. It is tallied where they put it as well.
	Open bool `json:"open,omitempty"`
	// Tilted asks the model for importance sampling.
	Tilted bool `json:"tilted,omitempty"`
}

const tallyWeight, tallyHead = 1, 2

// Weight returns that of all the trials in a tally, or 1 if that is more.
func (s Summary) Weight() float64 { return max(1, s[tallyWeight]) }

// Nodes returns the rest of a tally.
func (s Summary) Nodes() []float64 { return s[tallyHead:] }

// HasSquares reports whether tallies have the squared weights.
func (t *Tallying) HasSquares() bool { return t.Open && t.Tilted }

func (t *Tallying) size(nodes int) int {
	if t.HasSquares() {
		return tallyHead + 2*nodes
	}
	return tallyHead + nodes
}

// A tallier adds trials to a tally.
type tallier struct {
	*Layout
	Blocks           Blocks
	mesh             Mesh
	isOpen           bool
	isCensored       [2]bool // by response
	deadline         func(trial int) float64
	weights, squares []float64
}

// Tally puts a cell's trials on its mesh. They have not been censored. With no weights, each counts as 1.
func (d *Design) Tally(cell int, columns Columns, trials int, weights []float64) Summary {
	l := &d.Layout
	t := tallier{Layout: l, Blocks: l.Blocks(d.Tallying.Meshes[d.Cells[cell].Mesh]), isOpen: d.Tallying.Open}
	tally := make(Summary, d.Tallying.size(t.Blocks.Nodes))
	t.weights, t.squares = tally.Nodes()[:t.Blocks.Nodes], tally.Nodes()[t.Blocks.Nodes:]
	tally[Trials] = float64(trials)
	t.mesh, t.deadline = d.Tallying.Meshes[d.Cells[cell].Mesh], d.Deadline.Of(columns)
	if offset := d.Cells[cell].Offset; offset != 0 && len(t.mesh.Scales) == 1 {
		t.mesh.Scales = []Scale{t.mesh.Scales[0]}
		t.mesh.Scales[0].Origin += offset
		t.Blocks = l.Blocks(t.mesh)
	}
	for i, name := range l.Responses {
		outcome, _ := d.Setup.Outcome(name)
		t.isCensored[i] = IsTime(outcome) && d.Deadline.IsSet()
	}
	trial := 0
	l.eachGrouped(columns, trials, func(b block) {
		own := unitWeights[:len(b.groups)]
		if weights != nil {
			own = weights[trial:][:len(b.groups)]
		}
		tally[tallyWeight] += t.addBlock(b, trial, own)
		trial += len(b.groups)
	})
	return tally
}

var unitWeights = slices.Repeat([]float64{1}, blockTrials)

// addBlock returns the weight of its trials. Most are simply put in their group's block. The places of all are found
// first, in a loop without branches, which takes a third of the time.
func (t *tallier) addBlock(b block, start int, weights []float64) (total float64) {
	firsts, seconds := b.responses[0], b.responses[len(b.responses)-1]
	var rows, columns [blockTrials]float64
	scales := t.mesh.Scales
	if len(scales) > 0 {
		scales[0].placeAll(rows[:len(firsts)], firsts)
	}
	if len(scales) > 1 {
		for i, first := range firsts {
			columns[i] = seconds[i] - float64(t.mesh.Slope*first)
		}
		scales[1].placeAll(columns[:len(firsts)], columns[:len(firsts)])
	}
	firstWindow, secondWindow := t.Windows[0], t.Windows[len(t.Responses)-1]
	hasDeadline := t.isCensored[0] || t.isCensored[1]
	for i, group := range b.groups {
		first, second, deadline := firsts[i], seconds[i], math.Inf(1)
		if hasDeadline {
			deadline = t.deadline(start + i)
		}
		total += weights[i]
		isWithin := first >= firstWindow[0] && first <= firstWindow[1] && first < deadline && isThere(first) &&
			second >= secondWindow[0] && second <= secondWindow[1] && second < deadline && isThere(second)
		if isWithin && group != OutOfWindow && !t.Lone {
			t.share(&t.Blocks.All[group], rows[i], columns[i], weights[i])
			continue
		}
		x := [2]float64{first, second}
		seen := x
		for k, applies := range t.isCensored {
			if applies && x[k] >= deadline {
				seen[k] = math.NaN()
			}
		}
		t.add(group, x, seen, weights[i])
	}
	return total
}

// add takes a trial with its responses, and those that the deadline leaves to be seen.
func (t *tallier) add(group int, x, seen [2]float64, weight float64) {
	last := len(t.Responses) - 1
	has := [2]bool{isThere(seen[0]), isThere(seen[last])}
	isOutside := [2]bool{t.isOutside(0, seen[0]), t.isOutside(last, seen[last])}
	isComplete := has[0] && has[1]
	isLone := t.Lone && (has[0] || has[1])
	isKept := false
	switch {
	case !isComplete && !isLone:
		t.put(t.Blocks.Lacking, x, weight)
	case group == OutOfWindow || isOutside[0] || isOutside[1]:
		t.put(t.Blocks.Outside, x, weight)
	default:
		isKept = true
	}
	if group == OutOfWindow || !isKept && !t.isOpen {
		return
	}
	if isComplete || t.isOpen && isThere(x[0]) && isThere(x[1]) {
		t.put(group, t.Blocks.Coordinates(group, x), weight)
	}
	for own := 0; t.Lone && own < 2; own++ {
		lone, other := t.LoneGroup(own, group), 1-own
		switch {
		case !has[own] && !(t.isOpen && isThere(x[own])) || isOutside[other]:
		case has[other]:
			t.put(t.Blocks.MarginOf(lone), [2]float64{x[own]}, weight)
		default:
			t.put(lone, [2]float64{x[own]}, weight)
		}
	}
}

func (t *tallier) put(block int, at [2]float64, weight float64) {
	b := &t.Blocks.All[block]
	var places [2]float64
	for k, scale := range b.Scales {
		places[k] = scale.Place(at[k])
	}
	t.share(b, places[0], places[1], weight)
}

// share gives a trial's weight to the nodes about its places along a block's scales.
func (t *tallier) share(b *Block, firstPlace, secondPlace, weight float64) {
	if b.Scales == nil {
		t.credit(b.First, weight, weight)
		return
	}
	row, down := nodeBelow(firstPlace, b.Scales[0].Nodes)
	lower := float64(down * weight)
	if len(b.Scales) == 1 {
		t.credit(b.First+row, weight-lower, weight)
		t.credit(b.First+row+1, lower, weight)
		return
	}
	column, right := nodeBelow(secondPlace, b.Scales[1].Nodes)
	columns := b.Scales[1].Nodes
	for i, share := range [...]float64{weight - lower, lower} {
		node := b.First + (row+i)*columns + column
		t.credit(node, float64(share*(1-right)), weight)
		t.credit(node+1, float64(share*right), weight)
	}
}

// credit gives a node its share of a trial's weight.
func (t *tallier) credit(node int, share, weight float64) {
	t.weights[node] += share
	if len(t.squares) > 0 {
		t.squares[node] += float64(share * weight)
	}
}
