package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// A factor is a column in which cells differ. The zero one has one level, which all cells are at.
type factor struct {
	name           string
	values, labels []string // of its levels, in order
	// isNumeric says that its levels lie on a scale, so that a line may join them.
	isNumeric bool
}

func (f factor) levelOf(row fitting.Row) int {
	return max(0, slices.Index(f.values, factorValue(row, f.name)))
}

// factorsOf returns a scale first, if there is one, and the column that splits the group last.
func (t terms) factorsOf(rows []fitting.Row) (factors []factor) {
	for _, name := range varying(rows) {
		factors = append(factors, t.factor(name, rows))
	}
	by := t.run.File.Settings.Group.By
	slices.SortStableFunc(factors, func(a, b factor) int {
		return cmp.Compare(oneIf(a.name == by), oneIf(b.name == by))
	})
	if i := slices.IndexFunc(factors, func(f factor) bool { return f.isNumeric }); i > 0 {
		return slices.Concat(factors[i:i+1], factors[:i], factors[i+1:])
	}
	return factors
}

func (t terms) factor(name string, rows []fitting.Row) factor {
	f := factor{name: name}
	position := func(row fitting.Row) float64 {
		if value, has := row.Conditions[name]; has {
			f.isNumeric = true
			return value
		}
		if i := slices.Index(t.order[name], row.Levels[name]); i >= 0 {
			return float64(i)
		}
		return math.Inf(-1)
	}
	inOrder := func(a, b fitting.Row) int { return cmp.Compare(position(a), position(b)) }
	for _, row := range slices.SortedStableFunc(slices.Values(rows), inOrder) {
		f.values = appendNew(f.values, factorValue(row, name))
	}
	for _, value := range f.values {
		f.labels = append(f.labels, t.label(name, value))
	}
	condition, _ := t.model.Condition(name)
	isCoded := condition.IsTest || condition.Levels != nil || t.run.File.Data.Levels[name] != nil
	f.isNumeric = f.isNumeric && !isCoded
	return f
}

// A layout gives one factor the X axis, one the colours, and each combination of the rest a panel.
type layout struct {
	along, colour factor
	panels        []string
	strands       []strand
}

// A strand is the cells of one colour in one panel, in the order of the axis.
type strand struct {
	name          string
	colour, panel int
	shift         float64 // from the other colours, at a named position
	cells         []int
}

// first splits a list into its first factor, or the zero one, and the rest.
func first(factors []factor) (factor, []factor) {
	if len(factors) == 0 {
		return factor{}, nil
	}
	return factors[0], factors[1:]
}

func (t terms) layOut(rows []fitting.Row, along, colour factor, rest []factor) layout {
	l := layout{along: along, colour: colour}
	var names []string
	for _, f := range rest {
		names = append(names, f.name)
	}
	cells, levels := make([]int, len(rows)), make([][]int, len(rows))
	for i, row := range rows {
		cells[i] = i
		for _, f := range slices.Concat(rest, []factor{colour, along}) {
			levels[i] = append(levels[i], f.levelOf(row))
		}
	}
	slices.SortStableFunc(cells, func(a, b int) int { return slices.Compare(levels[a], levels[b]) })
	for k, cell := range cells {
		differs := func(factors int) bool {
			return k == 0 || !slices.Equal(levels[cell][:factors], levels[cells[k-1]][:factors])
		}
		if len(rest) > 0 && differs(len(rest)) {
			l.panels = append(l.panels, t.describe(rows[cell], names))
		}
		if differs(len(rest) + 1) {
			own := strand{colour: colour.levelOf(rows[cell]), panel: max(0, len(l.panels)-1)}
			if colour.name != "" {
				own.name = t.describe(rows[cell], []string{colour.name})
				own.shift = beside(own.colour, len(colour.values))
			}
			l.strands = append(l.strands, own)
		}
		last := &l.strands[len(l.strands)-1]
		last.cells = append(last.cells, cell)
	}
	return l
}

// beside returns the shift of one of several things that share a named position.
func beside(index, count int) float64 {
	return (float64(index) - float64(count-1)/2) * apart(count)
}

// apart is the distance between them, where named positions are 1 apart.
func apart(count int) float64 { return 0.8 / (float64(count) + 0.3) }

// position is a cell's along the axis. It is NaN for one that lacks the scale, as go trials lack a delay.
func (l layout) position(row fitting.Row) float64 {
	if !l.along.isNumeric {
		return float64(l.along.levelOf(row))
	}
	if value, has := row.Conditions[l.along.name]; has {
		return value
	}
	return math.NaN()
}

// frame returns an empty figure with the layout's X axis and panels.
func (t terms) frame(l layout, name, y string) *figure.Figure {
	f := &figure.Figure{Name: name, X: t.title(l.along.name), Y: y, Panels: l.panels}
	switch {
	case l.along.name == "":
		f.XNames = []string{"all trials"}
	case !l.along.isNumeric:
		f.XNames = l.along.labels
	}
	return f
}
