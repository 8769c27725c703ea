package fitting

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// summaryWants adds the columns of a table of published summaries to those of the conditions.
// A binned condition may have _min and _max, and a statistic _low and _high.
func (s *Settings) summaryWants(wants []datasets.Want) []datasets.Want {
	// Columns of one quantity share the unit of the first of them, since an SD or a bin's lower
	// edge is too small for its own to be told.
	var family []string
	optional := func(name, unit string, aliases ...string) {
		wants = append(wants, datasets.Want{Name: name, Aliases: aliases, Unit: unit, MayLack: true, UnitLike: family})
		family = append(slices.Clone(family), name)
	}
	for _, c := range s.Model.Conditions {
		if i := slices.IndexFunc(wants, func(w datasets.Want) bool { return w.Name == c.Name && w.SetElsewhere == "" }); c.Binned && i >= 0 {
			wants[i].Required, wants[i].MayLack, family = false, true, nil
			for _, end := range []string{"_max", "_min"} {
				optional(c.Name+end, c.Unit)
				wants[len(wants)-1].Check = wants[i].Check
			}
		}
	}
	wants = append(wants, datasets.Want{Name: "n", Aliases: []string{"trials", "count"}, Required: true, Check: func(n float64) error {
		if n < 4 || n != math.Trunc(n) {
			return fmt.Errorf("n is %g; give the bin's number of trials, at least 4", n)
		}
		return nil
	}})
	for _, outcome := range s.Objective.Outcomes {
		unit := s.Model.Unit(outcome)
		family = nil
		optional("mean_"+outcome, unit, outcome, outcome+"_mean")
		optional("mean_"+outcome+"_low", unit, outcome+"_low")
		optional("mean_"+outcome+"_high", unit, outcome+"_high")
		optional("sd_"+outcome, unit, outcome+"_sd")
	}
	optional(correlation, "", "r")
	optional(correlation+"_low", "", "r_low")
	optional(correlation+"_high", "", "r_high")
	optional(responseRate, "")
	return wants
}

// newPublished is the moments objective for data whose rows are summaries.
func (p *Problem) newPublished() (objective, error) {
	m := &moments{Problem: p, spreads: []float64{50}}
	p.trials = 0
	for i := range p.cells {
		row := func(name string) float64 {
			if values := p.design.ObservedIn(i)(name); values != nil {
				return values[0]
			}
			return math.NaN()
		}
		n := row("n")
		p.trials += int(n)
		p.cells[i].observed = make(design.Summary, p.design.Layout.Size(nil))
		p.cells[i].observed[design.Trials] = n
		if err := p.placePublished(i, row); err != nil {
			return nil, err
		}
		b := block{cell: i, group: -1, n: n}
		for _, s := range m.compared(-1) {
			value, low, high := row(s.name), row(s.name+"_low"), row(s.name+"_high")
			if math.IsNaN(low + high) {
				low, high = s.kind.interval(value, row("sd_"+p.design.Layout.Responses[s.index]), n)
			}
			switch {
			case p.design.Observed.Column(s.name) == nil:
				return nil, fmt.Errorf("the summaries have no column %s; add it, or list what they have in objective.statistics", s.name)
			case math.IsNaN(value):
				continue
			case !(low < high && low <= value && value <= high) || s.kind >= correlationOf && math.Abs(value) > 1:
				return nil, fmt.Errorf("the summary with n = %g has %s = %g with no 95%% interval around it; give %s_low and %s_high, or an SD, and check the value",
					n, s.name, value, s.name, s.name)
			}
			b.terms = append(b.terms, term{s, value, (high - low) / 2})
		}
		b.covariance = portable.NewMatrix(len(b.terms), len(b.terms))
		for j, t := range b.terms {
			b.covariance[j][j] = t.half * t.half / (z95 * z95)
		}
		if b.terms != nil {
			m.blocks = append(m.blocks, b)
		}
	}
	return m, p.planCost()
}

// placePublished gives a row's cell its binned conditions: one value, or an even spread.
func (p *Problem) placePublished(index int, row func(string) float64) error {
	c := &p.cells[index]
	for _, condition := range p.Model.Conditions {
		name := condition.Name
		if _, set := p.Conditions[name]; set || !condition.Binned {
			continue
		}
		switch low, high := row(name+"_min"), row(name+"_max"); {
		case low <= high:
			c.bins[name], c.conditions[name] = [2]float64{low, high}, (low+high)/2
			p.design.Cells[index].Uniform = c.bins
			if values := p.design.ObservedIn(index)(name); values != nil {
				values[0] = c.conditions[name]
			}
		case math.IsNaN(row(name)) && condition.Required || low > high:
			return fmt.Errorf("the summary with n = %g needs %s, or %s_min and a %s_max that is no smaller", row("n"), name, name, name)
		}
	}
	return nil
}
