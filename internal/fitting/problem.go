package fitting

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/models"
)

// A Problem is one subject's trials, ready to be fitted.
type Problem struct {
	*Settings
	Name string // of the subject
	// Skipped says why the subject cannot be fitted, if it cannot.
	Skipped error

	trials    int
	trimmed   int // trials that the windows removed
	design    *design.Design
	cells     []cell
	space     space
	objective objective
	// checker tests the fit. It is the objective itself, unless that has bins too fine for it.
	checker *Problem
	plan    models.Plan
	stages  []Stage
}

// errTooFew marks what stops one subject but not the others.
var errTooFew = errors.New("too few trials")

// Prepare makes a Problem of each subject in the data, from which the windows have taken the
// trimmed trials. The settings must have been checked.
func Prepare(s *Settings, data, trimmed *datasets.Table) ([]*Problem, error) {
	names, tables := s.bySubject(data)
	trimmedNames, trimmedTables := s.bySubject(trimmed)
	problems := make([]*Problem, len(names))
	for i, name := range names {
		own := &datasets.Table{}
		if j := slices.Index(trimmedNames, name); j >= 0 {
			own = trimmedTables[j]
		}
		p, err := newProblem(s, name, tables[i], own)
		if err != nil && !errors.Is(err, errTooFew) {
			return nil, err
		}
		problems[i], p.Skipped = p, err
	}
	// Among subjects with real trials, one with a single value a cell is no table of means.
	if slices.ContainsFunc(problems, func(p *Problem) bool { return p.Skipped == nil && !p.isUnweighted() }) {
		for _, p := range problems {
			if p.isUnweighted() {
				p.Skipped = fmt.Errorf("%w: %d, and no two in a cell differ", errTooFew, p.trials)
			}
		}
	}
	if !slices.ContainsFunc(problems, func(p *Problem) bool { return p.Skipped == nil }) {
		if s.Subject != "" {
			return nil, fmt.Errorf("no subject can be fitted; %q has %w", problems[0].Name, problems[0].Skipped)
		}
		return nil, problems[0].Skipped
	}
	return problems, nil
}

// bySubject splits the trials, and orders subjects by number if they have one, else by name.
func (s *Settings) bySubject(data *datasets.Table) (names []string, tables []*datasets.Table) {
	subject := data.Column(s.Subject)
	if subject == nil {
		return []string{""}, []*datasets.Table{data}
	}
	rows := map[string][]int{}
	for row := range subject.Values {
		name := subject.Text(row)
		if rows[name] == nil {
			names = append(names, name)
		}
		rows[name] = append(rows[name], row)
	}
	number := func(name string) float64 {
		if x, err := strconv.ParseFloat(name, 64); err == nil {
			return x
		}
		return math.Inf(1)
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(number(a), number(b)), cmp.Compare(a, b)) })
	for _, name := range names {
		tables = append(tables, data.Take(rows[name]))
	}
	return names, tables
}

func newProblem(s *Settings, name string, trials, trimmed *datasets.Table) (*Problem, error) {
	p := &Problem{Settings: s, Name: name, trials: trials.Rows(), trimmed: trimmed.Rows()}
	p.design = &design.Design{Model: s.Model.Name, Variant: s.Model.Variant.Name, Version: s.Model.Version, Settings: s.Conditions}
	sets, err := p.arrange(trials, trimmed)
	if err != nil {
		return p, err
	}
	if p.space = s.newSpace(sets); len(p.space.axes) > maxFree {
		return p, fmt.Errorf("%d parameters are free, and the limit is %d; to fit people one by one, use data.subject in place of by", len(p.space.axes), maxFree)
	}
	if err := p.layOut(); err != nil {
		return p, err
	}
	if err := p.planCost(); err != nil {
		return p, err
	}
	if p.objective, err = p.newObjective(); err != nil {
		return p, err
	}
	if facts := p.objective.facts(); facts < len(p.space.axes) || facts == 0 {
		return p, fmt.Errorf("%w or conditions: they give %d numbers to compare, for %d free parameters; fix some parameters, or add objective.statistics",
			errTooFew, facts, len(p.space.axes))
	}
	if p.checker = p; s.Objective.Kind == Likelihood {
		coarse := *s
		coarse.Objective.Kind = GSquared
		if checker, err := newProblem(&coarse, name, trials, trimmed); err == nil {
			p.checker = checker
		}
	}
	p.stages, err = p.planSearch()
	return p, err
}

// layOut decides how trials are summarised.
func (p *Problem) layOut() error {
	l := &p.design.Layout
	l.Responses = p.Objective.Outcomes
	for _, name := range l.Responses {
		window, set := p.Windows[name]
		if !set {
			window = [2]float64{math.Inf(-1), math.Inf(1)}
		}
		l.Windows = append(l.Windows, [2]float64{max(window[0], -math.MaxFloat64), min(window[1], math.MaxFloat64)})
	}
	if flags := p.Model.OutcomesOf(models.Premature); flags != nil {
		l.Premature = flags[0]
	}
	if axis := p.axis(); axis.Name != "" {
		if !slices.Contains(l.Responses, axis.Outcome) || p.design.Observed.Column(axis.Minus) == nil {
			return fmt.Errorf("objective.axis = %q needs the columns %s and %s", axis.Name, axis.Outcome, axis.Minus)
		}
		l.Group, l.Minus, l.Edges = axis.Outcome, axis.Minus, axis.Edges
		return nil
	}
	for _, name := range p.Model.OutcomesOf(models.Choice) {
		if categories := distinct(p.design.Observed.Values(name)); len(categories) > 0 && cmp.Or(p.SelectedChoice, name) == name {
			if l.Group, l.Categories = name, categories; len(categories) > 64 {
				return fmt.Errorf(`the choice %s has %d different values; if its column holds something else, ignore it with data.columns = { %s = "" }`, name, len(categories), name)
			}
			l.Selected = name == p.SelectedChoice
			return p.checkChoices()
		}
	}
	return nil
}

// checkChoices refuses a response whose category is unknown, since no model could produce it.
func (p *Problem) checkChoices() error {
	l, unknown := &p.design.Layout, 0
	l.Each(p.design.Observed.Values, p.trials, func(_ []float64, group int) {
		if group == len(l.Categories) || group == design.OutOfWindow && l.Selected {
			unknown++
		}
	})
	if unknown > 0 {
		return fmt.Errorf(`%d trials have a response but no %s; fill it in, remove them, or ignore the column with data.columns = { %s = "" }`, unknown, l.Group, l.Group)
	}
	return nil
}

// planCost asks the model what a trial costs, and lets it refuse the experiment before any
// work starts. It is noise-free only if it is so in the middle of the bounds too.
func (p *Problem) planCost() error {
	var trial models.Batch
	p.plan.NoiseFree = true
	for _, at := range []point{slices.Repeat(point{0.5}, len(p.space.axes)), p.space.start()} {
		p.plan.Cost = 0
		for i, c := range p.cells {
			p.design.Prepare(p.Model, design.Batch{Params: p.space.values(at, c.set), Count: 1, Total: 1}, i, &trial)
			plan, err := p.Model.Plan(&trial)
			if err != nil {
				return fmt.Errorf("model %s: %w", p.Model.Name, err)
			}
			p.plan.Cost += plan.Cost / float64(len(p.cells))
			p.plan.NoiseFree = p.plan.NoiseFree && plan.NoiseFree
		}
	}
	return nil
}

// Free lists the free parameters.
func (p *Problem) Free() []string { return p.space.names() }

// Cells returns the number of cells.
func (p *Problem) Cells() int { return len(p.cells) }

// Stages returns the search.
func (p *Problem) Stages() []Stage { return p.stages }

// Compared writes out the observed numbers that the loss compares. Two fits' losses can be set
// side by side only if these are the same.
func (p *Problem) Compared(w io.Writer) {
	fmt.Fprintf(w, "%q %d %s %g %v", p.Name, p.trials, p.Objective.Kind, p.Objective.Contaminant, p.design.Layout.Windows)
	switch o := p.objective.(type) {
	case *moments:
		for _, b := range o.blocks {
			for _, t := range b.terms {
				fmt.Fprintf(w, " %d %d %.9g %.9g", t.kind, t.index, t.observed, o.weight(t))
			}
		}
	case *distribution:
		fmt.Fprint(w, o.counts)
		for _, c := range p.design.Cells {
			fmt.Fprint(w, c.Cuts)
		}
	}
}
