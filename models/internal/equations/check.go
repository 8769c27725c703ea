package equations

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

const (
	defaultStep, defaultDeadline = 1, 5000 // ms
	// With fewer steps than this, one of the two times is surely in the wrong unit.
	leastSteps = 10
)

func isDifferential(name string) bool {
	return name == "dt" || name == "dW" || strings.HasPrefix(name, "dW_")
}

func hasDifferential(n *expr.Node) bool {
	return slices.ContainsFunc(n.Names(), func(use *expr.Node) bool { return isDifferential(use.Text) })
}

func (f *File) check() error {
	for _, check := range []func() error{
		f.checkSize, f.index, f.checkDefaults, f.checkAliases, f.checkVariants, f.checkNames, f.checkCycles,
		f.checkRanges, f.checkCarried, f.checkOutcomes, f.checkCarriedSites,
		f.checkTime, f.checkDelays, f.checkUnits, f.checkOmissions,
	} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) declarations() []*Declaration {
	return slices.Concat(f.Parameters, f.Conditions, f.Outcomes)
}

func (f *File) checkSize() error {
	switch {
	case len(f.states) > maxStates:
		return f.states[maxStates].pos.Errorf("a model has at most %d states; write a larger one in Go", maxStates)
	case len(f.events) > maxEvents:
		return f.events[maxEvents].pos.Errorf("a model has at most %d when lines; join some tests with or", maxEvents)
	case len(f.declarations()) > maxDeclared:
		return f.declarations()[maxDeclared].pos.Errorf(
			"a model has at most %d parameters, conditions and outcomes", maxDeclared,
		)
	}
	return nil
}

// index gives each name its one meaning.
func (f *File) index() error {
	f.declared = map[string]*Declaration{}
	f.stateOf = map[string]*state{}
	f.defined = map[string]*definition{}
	f.indexOf = map[string]*index{}
	lines := map[string]int{}
	var err error
	claim := func(name string, pos expr.Pos) {
		switch line := lines[name]; {
		case err != nil:
		case name == "t" || isDifferential(name):
			err = pos.Errorf("%s has a meaning of its own; choose another name, and set the step with step 1 ms", name)
		case line > 0:
			err = pos.Errorf(
				"%s is already given on line %d; choose another name, or change a state with d%s = ... or in a when",
				name, line, name,
			)
		}
		lines[name] = pos.Line
	}
	for _, d := range f.declarations() {
		claim(d.Name, d.pos)
		f.declared[d.Name] = d
	}
	for _, d := range f.Timelines {
		claim(d.Name, d.pos)
	}
	for _, i := range f.indices {
		claim(i.name, i.pos)
		f.indexOf[i.name] = i
	}
	for _, s := range f.states {
		claim(s.name, s.pos)
		f.stateOf[s.name] = s
	}
	for _, d := range f.definitions {
		if outcome := f.declared[d.name]; outcome != nil && outcome.isOutcome() && f.defined[d.name] == nil {
			delete(lines, d.name)
		}
		claim(d.name, d.pos)
		f.defined[d.name] = d
		if name, is := strings.CutPrefix(d.name, "d"); is && f.stateOf[name] != nil {
			f.stateOf[name].differential = d.value
		}
	}
	return err
}

func (f *File) checkDefaults() error {
	for _, d := range f.declarations() {
		if d.Default == nil || d.Role == Condition && math.IsNaN(*d.Default) {
			continue
		}
		switch value := *d.Default; {
		case !(math.Abs(value) <= math.MaxFloat32):
			return d.pos.Errorf("give %s a finite value", d.Name)
		case d.Role == Parameter && d.Range != nil && !(d.Range[1]-d.Range[0] <= math.MaxFloat32):
			return d.pos.Errorf("a search needs an end to the range of %s; give two finite numbers", d.Name)
		case d.Range != nil && (value < d.Range[0] || value > d.Range[1]):
			return d.pos.Errorf(
				"%s is %g, outside its range of %g to %g; change one, and give both in the same unit", d.Name, value,
				d.Range[0], d.Range[1],
			)
		case d.Levels != nil && !slices.Contains(d.Levels, value):
			return d.pos.Errorf("%s is %g, which is not among its values; choose one of them", d.Name, value)
		}
	}
	return nil
}

func (f *File) checkAliases() error {
	for _, a := range f.aliases {
		d := cmp.Or(f.declared[a.of.Text], f.timelineOf(a.of.Text))
		if d == nil || d.Role == Parameter {
			return a.of.Pos.Errorf(
				"%v",
				suggest.Unknown("condition or outcome", a.of.Text, namesOf(slices.Concat(f.Conditions, f.Outcomes))),
			)
		}
		d.Aliases = append(d.Aliases, a.names...)
	}
	return nil
}

func namesOf(all []*Declaration) (names []string) {
	for _, d := range all {
		names = append(names, d.Name)
	}
	return names
}

func (f *File) checkVariants() error {
	for i := range f.Variants {
		v := &f.Variants[i]
		v.Fixed = map[string]float64{}
		for pair := range slices.Chunk(v.uses, 2) {
			name, value := pair[0], pair[1]
			switch d := f.declared[name.Text]; {
			case d == nil || d.Role != Parameter:
				return name.Pos.Errorf("%v", suggest.Unknown("parameter", name.Text, namesOf(f.Parameters)))
			case value == nil:
				v.Freed = append(v.Freed, d.Name)
			case !(math.Abs(value.Number) <= math.MaxFloat32):
				return value.Pos.Errorf("give %s a finite value", d.Name)
			default:
				v.Fixed[d.Name] = convert(value.Number, value.Text, d.Unit)
			}
		}
	}
	return nil
}

// expressions lists every one in the file.
func (f *File) expressions() (all []*expr.Node) {
	for _, s := range f.states {
		all = append(all, s.start)
		if s.low != nil {
			all = append(all, s.low, s.high)
		}
	}
	for _, d := range f.definitions {
		all = append(all, d.value)
	}
	for _, e := range f.events {
		all = append(all, e.test)
		for _, a := range e.assignments {
			all = append(all, a.expressions()...)
		}
	}
	for _, d := range f.nexts {
		all = append(all, d.expressions()...)
	}
	return all
}

// expressions lists an assignment's value, and what says where it acts.
func (d *definition) expressions() []*expr.Node {
	return slices.Concat([]*expr.Node{d.value}, d.subscripts, d.offsets)
}

func (f *File) checkNames() error {
	known := slices.Concat(
		namesOf(f.declarations()), slices.Sorted(maps.Keys(f.stateOf)), slices.Sorted(maps.Keys(f.defined)),
		slices.Sorted(maps.Keys(f.indexOf)), namesOf(f.Timelines), []string{"t", "dt", "dW", "pi"},
	)
	if err := f.checkDeclaredIndices(); err != nil {
		return err
	}
	used := map[string]bool{}
	for _, e := range f.expressions() {
		for _, use := range e.Names() {
			used[use.Text] = true
			if !slices.Contains(known, use.Text) && !isDifferential(use.Text) {
				return unknownName(use, known)
			}
		}
	}
	for _, d := range f.definitions {
		name, looksLikeOne := strings.CutPrefix(d.name, "d")
		if looksLikeOne && hasDifferential(d.value) && f.stateOf[name] == nil && !used[d.name] {
			return d.pos.Errorf("%s is not a state; declare it with state %s = 0", name, name)
		}
	}
	return nil
}

func unknownName(use *expr.Node, known []string) error {
	if use.Text == "end" {
		return use.Pos.Errorf("unknown name \"end\"; for the last site of an array, write its number")
	}
	if nearest, near := suggest.Nearest(use.Text, known); near || strings.EqualFold(nearest, use.Text) {
		return use.Pos.Errorf("unknown name %q; did you mean %q?", use.Text, nearest)
	}
	return use.Pos.Errorf("unknown name %q; declare it as a parameter, condition or state, or define it", use.Text)
}

func (f *File) checkCycles() error {
	done := map[string]bool{}
	var path []string
	var visit func(d *definition) error
	visit = func(d *definition) error {
		if d == nil || done[d.name] {
			return nil
		}
		if first := slices.Index(path, d.name); first >= 0 {
			return d.pos.Errorf(
				"these definitions form a cycle: %s → %s; make one of them a state, "+
					"which keeps its value from step to step",
				strings.Join(path[first:], " → "), d.name,
			)
		}
		path = append(path, d.name)
		for _, use := range d.value.Names() {
			if err := visit(f.defined[use.Text]); err != nil {
				return err
			}
		}
		path = path[:len(path)-1]
		done[d.name] = true
		return nil
	}
	for _, d := range f.definitions {
		if err := visit(d); err != nil {
			return err
		}
	}
	return nil
}

// valuesOf returns what an outcome or a state is set to anywhere, with the sites at which an array is.
func (f *File) valuesOf(outcome string) (all []*expr.Node) {
	if d := f.defined[outcome]; d != nil {
		all = append(all, d.value)
	}
	for _, e := range f.events {
		for _, a := range e.assignments {
			if a.name == outcome {
				all = append(all, a.expressions()...)
			}
		}
	}
	return all
}

func (f *File) checkOutcomes() error {
	for _, e := range f.events {
		for _, a := range e.assignments {
			d := f.declared[a.name]
			switch {
			case f.stateOf[a.name] != nil:
			case d == nil || !d.isOutcome():
				settable := slices.Concat(namesOf(f.Outcomes), slices.Sorted(maps.Keys(f.stateOf)))
				return a.pos.Errorf(
					"a when sets outcomes and states only: %v", suggest.Unknown("one", a.name, settable),
				)
			case f.defined[a.name] != nil:
				return a.pos.Errorf(
					"%s is also defined on line %d; keep one of the two", a.name, f.defined[a.name].pos.Line,
				)
			}
		}
	}
	for _, d := range f.Outcomes {
		set := f.valuesOf(d.Name)
		if set == nil {
			return d.pos.Errorf("nothing sets %s; add a line such as when x >= 1: %s = ...", d.Name, d.Name)
		}
		if d.Role == Choice && d.Levels == nil {
			d.Levels = f.possibleValues(set)
		}
	}
	if !f.has(Response) && !f.has(Choice) {
		return expr.Pos{Line: 1, Column: 1}.Errorf(
			"the model has no response and no choice; declare one, as in response rt ms or choice correct",
		)
	}
	return nil
}

// possibleValues returns those of some expressions, or nil if they cannot be listed.
func (f *File) possibleValues(pending []*expr.Node) (all []float64) {
	seen := map[*expr.Node]bool{}
	for len(pending) > 0 {
		n := pending[0]
		pending = pending[1:]
		switch {
		case seen[n] || n.Kind == expr.None:
		case n.Kind == expr.Number:
			all = append(all, n.Number)
		case n.IsCall(expr.Negate) && n.Args[0].Kind == expr.Number:
			all = append(all, -n.Args[0].Number)
		case n.Kind == expr.Reduction && strings.HasPrefix(n.Text, "arg"):
			all = append(all, f.indexOf[n.Over[0].Text].numbers()...)
		case isTest(n) || n.IsCall("bernoulli"):
			all = append(all, 0, 1)
		case n.IsCall("if"):
			pending = append(pending, n.Args[1:]...)
		case n.Kind == expr.Name && f.defined[n.Text] != nil:
			pending = append(pending, f.defined[n.Text].value)
		default:
			return nil
		}
		seen[n] = true
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func isTest(n *expr.Node) bool {
	return n.IsCall("<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "missing")
}

func (f *File) checkTime() error {
	if f.events == nil && !slices.ContainsFunc(f.states, func(s *state) bool { return s.differential != nil }) {
		f.Step, f.Deadline = 0, 0
		return nil
	}
	f.Step = cmp.Or(f.Step, defaultStep)
	f.Deadline = cmp.Or(f.Deadline, defaultDeadline)
	pos := cmp.Or(f.settings["step"], f.settings["deadline"])
	switch steps := f.Deadline / f.Step; {
	case !(steps <= maxSteps):
		return pos.Errorf(
			"steps of %g ms up to %g ms are over %d; lengthen the step, and check that s and ms are not swapped",
			f.Step, f.Deadline, maxSteps,
		)
	case steps < leastSteps:
		return pos.Errorf(
			"steps of %g ms up to %g ms are under %d; check that s and ms are not swapped", f.Step, f.Deadline,
			leastSteps,
		)
	}
	return nil
}
