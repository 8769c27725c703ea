package fitting

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/models"
)

// A cell is what the fit knows of a design.Cell.
type cell struct {
	set        int // of parameters
	levels     map[string]string
	conditions map[string]float64 // means over the cell's trials
	bins       map[string][2]float64
	observed   design.Summary
	trimmed    int // observed trials that the windows removed
}

// A factor sorts trials into cells.
type factor struct {
	name  string
	keys  []float64 // a trial's level, value or bin
	edges []float64 // of the bins, if it has any
}

// Wants lists the columns that the fit reads from the data.
func (s *Settings) Wants() []datasets.Want {
	var wants []datasets.Want
	label := func(name, key string) {
		if !slices.ContainsFunc(wants, func(w datasets.Want) bool { return w.Name == name }) {
			wants = append(wants, datasets.Want{Name: name, Role: datasets.Label, Required: true, Key: key})
		}
	}
	if s.Subject != "" {
		label(s.Subject, "data.subject")
	}
	for _, c := range s.Model.Conditions {
		if _, set := s.Conditions[c.Name]; set && c.List == nil {
			wants = append(wants, datasets.Want{Name: c.Name, SetElsewhere: "[conditions]"})
		} else if c.List == nil {
			wants = append(wants, datasets.Want{
				Name: c.Name, Aliases: c.Aliases, Unit: c.Unit, Required: c.Required, MayLack: math.IsNaN(c.Default),
				Check: func(x float64) error {
					if c.Limits.Admits(x) {
						return nil
					}
					return s.Model.CheckCondition(c.Name, x)
				},
			})
		}
	}
	for _, name := range s.ByColumns() {
		label(name, fmt.Sprintf("by = %q", name))
	}
	if s.FromSummaries {
		return s.summaryWants(wants)
	}
	for _, o := range s.Model.Outcomes {
		if fitted := slices.Contains(s.Objective.Outcomes, o.Name); fitted || o.Kind == models.Choice {
			wants = append(wants, datasets.Want{Name: o.Name, Aliases: o.Aliases, Unit: o.Unit, Role: datasets.Outcome, Required: fitted})
		}
	}
	return wants
}

// factors returns what sorts the trials: the by-columns first, then the conditions.
func (s *Settings) factors(trials *datasets.Table) []factor {
	var factors []factor
	for _, name := range s.ByColumns() {
		column := trials.Column(name)
		keys := slices.Clone(column.Values)
		if column.Levels != nil { // by name, so that the order of the file's rows does not matter
			sorted := slices.Sorted(slices.Values(column.Levels))
			for row := range keys {
				rank, _ := slices.BinarySearch(sorted, column.Text(row))
				keys[row] = float64(rank)
			}
		}
		factors = append(factors, factor{name: name, keys: keys})
	}
	for _, c := range s.Model.Conditions {
		values := trials.Values(c.Name)
		if values == nil || c.Name == s.axis().Minus {
			continue
		}
		f := factor{name: c.Name, keys: values}
		if distinct := distinct(values); c.Binned && len(distinct) > s.Objective.Bins && !s.FromSummaries {
			f.bin(distinct[0], distinct[len(distinct)-1], s.Objective.Bins)
		}
		factors = append(factors, f)
	}
	return factors
}

func (s *Settings) axis() models.Axis {
	for _, axis := range s.Model.Axes {
		if axis.Name == s.Objective.Axis {
			return axis
		}
	}
	return models.Axis{}
}

// distinct returns the different values, in order and without NaN.
func distinct(values []float64) []float64 {
	return slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(values), math.IsNaN))))
}

// bin replaces values by the index of their bin, of so many equal ones from low to high.
func (f *factor) bin(low, high float64, bins int) {
	for i := range bins + 1 {
		f.edges = append(f.edges, low+(high-low)*float64(i)/float64(bins))
	}
	f.edges[bins] = high
	f.keys = slices.Clone(f.keys)
	for row, x := range f.keys {
		f.keys[row] = f.binOf(x)
	}
}

// binOf returns the index of the nearest bin, or NaN for NaN.
func (f *factor) binOf(x float64) float64 {
	bins, low, high := float64(len(f.edges)-1), f.edges[0], f.edges[len(f.edges)-1]
	return max(0, min(bins-1, math.Floor((x-low)*bins/(high-low))))
}

// arrange sorts the trials into cells, and returns the sets of levels that they fall under.
func (p *Problem) arrange(trials, trimmed *datasets.Table) (sets []map[string]string, err error) {
	factors := p.factors(trials)
	byCell := func(a, b int) int {
		for _, f := range factors {
			if order := cmp.Compare(f.keys[a], f.keys[b]); order != 0 {
				return order
			}
		}
		return 0
	}
	order := make([]int, trials.Rows())
	for i := range order {
		order[i] = i
	}
	// Conditions come before outcomes, and sorting by all makes the fit independent of row order.
	slices.SortFunc(order, func(a, b int) int {
		result := byCell(a, b)
		for i := 0; result == 0 && i < len(trials.Columns); i++ {
			result = cmp.Compare(trials.Columns[i].Values[a], trials.Columns[i].Values[b])
		}
		return result
	})
	sorted := trials.Take(order)
	p.design.Observed = &datasets.Table{Columns: slices.DeleteFunc(sorted.Columns, func(c *datasets.Column) bool { return c.Levels != nil })}

	var firsts []int
	for start, end := 0, 1; start < len(order); start, end = end, end+1 {
		for end < len(order) && byCell(order[start], order[end]) == 0 && !p.FromSummaries {
			end++
		}
		if len(p.cells) == maxCells {
			return nil, fmt.Errorf("the conditions form more than %d cells; round a continuous condition to fewer values, or fix it under [conditions]", maxCells)
		}
		c := cell{levels: map[string]string{}}
		for _, name := range p.ByColumns() {
			c.levels[name] = trials.Column(name).Text(order[start])
		}
		if len(sets) == 0 || !maps.Equal(sets[len(sets)-1], c.levels) {
			sets = append(sets, c.levels)
		}
		c.set = len(sets) - 1
		p.design.Cells = append(p.design.Cells, design.Cell{Start: start, Rows: end - start})
		p.cells, firsts = append(p.cells, c), append(firsts, order[start])
		p.describeCell(len(p.cells)-1, factors, order[start])
	}
	p.countTrimmed(factors, trials.Take(firsts), trimmed)
	return sets, nil
}

// countTrimmed finds the cell of each trial that the windows removed, given a trial of each cell.
func (p *Problem) countTrimmed(factors []factor, samples, trimmed *datasets.Table) {
	key := func(trials *datasets.Table, row int) (key string) {
		for _, f := range factors {
			if column := trials.Column(f.name); f.edges != nil {
				key += fmt.Sprint(f.binOf(column.Values[row]), "\x00")
			} else {
				key += column.Text(row) + "\x00"
			}
		}
		return key
	}
	cells := map[string]int{}
	for i := range p.cells {
		cells[key(samples, i)] = i
	}
	for row := range trimmed.Rows() {
		if i, found := cells[key(trimmed, row)]; found {
			p.cells[i].trimmed++
		}
	}
}

// trimmedShare is the share of the subject's trials that the windows removed.
func (p *Problem) trimmedShare() float64 { return float64(p.trimmed) / float64(p.trimmed+p.trials) }

// windowAllowance is the share of a cell's simulated trials that the windows may remove for free.
// A small cell's own share may be low by chance, so the subject's counts too.
func (p *Problem) windowAllowance(cell int) float64 {
	trimmed := p.cells[cell].trimmed
	return float64(2 * max(p.trimmedShare(), float64(trimmed)/float64(trimmed+p.design.Cells[cell].Rows)))
}

func (p *Problem) describeCell(index int, factors []factor, row int) {
	c := &p.cells[index]
	c.conditions, c.bins = map[string]float64{}, map[string][2]float64{}
	for _, condition := range p.Model.Conditions {
		if values := p.design.ObservedIn(index)(condition.Name); values != nil && !math.IsNaN(values[0]) {
			if c.conditions[condition.Name] = values[0]; values[0] != values[len(values)-1] {
				c.conditions[condition.Name] = mean(values)
				c.bins[condition.Name] = [2]float64{slices.Min(values), slices.Max(values)}
			}
		}
	}
	for _, f := range factors {
		if f.edges != nil && !math.IsNaN(f.keys[row]) {
			c.bins[f.name] = [2]float64(f.edges[int(f.keys[row]):])
		}
	}
	if p.Objective.Draw == "uniform" && len(c.bins) > 0 {
		p.design.Cells[index].Uniform = c.bins
	}
}

func mean(values []float64) float64 {
	sum := 0.0
	for _, x := range values {
		sum += x
	}
	return sum / float64(len(values))
}
