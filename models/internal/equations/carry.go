package equations

import (
	"cmp"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// To a trial, a carried value is one more input for each of its sites. A learner works them out between trials.

// maxCarried numbers pass from one trial to the next. An order to a worker has room for three trials' worth.
const maxCarried = 256

// A carry is a definition, whose value is its start until the file has been checked.
type carry struct {
	*definition
	start *expr.Node
	sites []*Declaration
}

func (p parser) carry() error {
	p.Next()
	d, err := p.assignment()
	p.file.definitions = append(p.file.definitions, &d)
	p.file.carries = append(p.file.carries, &carry{definition: &d, start: d.value})
	return err
}

func (p parser) next() error {
	p.Next()
	d, err := p.assignment()
	p.file.nexts = append(p.file.nexts, d)
	return err
}

func (f *File) carryOf(name string) *carry {
	if i := slices.IndexFunc(f.carries, func(c *carry) bool { return c.name == name }); i >= 0 {
		return f.carries[i]
	}
	return nil
}

// carriedInputs lists the sites of all carried values.
func (f *File) carriedInputs() (all []*Declaration) {
	for _, c := range f.carries {
		all = append(all, c.sites...)
	}
	return all
}

// learning lists the expressions that decide the carried values.
func (f *File) learning() (all []*expr.Node) {
	for _, c := range f.carries {
		all = append(all, c.start)
	}
	for _, d := range f.nexts {
		all = append(all, d.expressions()...)
	}
	return all
}

// checkCarried makes the learner, and then has each carried value read its inputs.
func (f *File) checkCarried() (err error) {
	for i, d := range f.nexts {
		err = cmp.Or(err, f.checkNext(d, f.nexts[:i]))
	}
	numbers := 0.0
	for _, c := range f.carries {
		numbers += f.sitesIn(c.subscripts)
		switch {
		case f.declared[c.name] != nil:
			return c.pos.Errorf("%s is an outcome; carry another name, and write next NAME = %[1]s", c.name)
		case numbers > maxCarried:
			return c.pos.Errorf("a model carries at most %d numbers from trial to trial; use fewer sites", maxCarried)
		case !slices.ContainsFunc(f.nexts, func(d definition) bool { return d.name == c.name }):
			err = cmp.Or(err, c.pos.Errorf(
				"nothing changes %s; add a line next %s = ..., or remove the word carry", c.name,
				written(c.name, c.subscripts),
			))
		}
	}
	if err != nil || f.carries == nil {
		return err
	}
	if f.learner, err = newLearner(f); err != nil {
		return err
	}
	for _, c := range f.carries {
		c.value = c.choose(f.spansOf(c.subscripts), nil)
	}
	return nil
}

func (f *File) checkNext(d definition, earlier []definition) error {
	if f.carryOf(d.name) == nil {
		var names []string
		for _, c := range f.carries {
			names = append(names, c.name)
		}
		if _, isNear := suggest.Nearest(d.name, names); isNear {
			return d.pos.Errorf("%v", suggest.Unknown("carried value", d.name, names))
		}
		return d.pos.Errorf("%s is not carried; give its first value, as in carry %[1]s = 0", d.name)
	}
	setsAll := !slices.ContainsFunc(d.subscripts, func(n *expr.Node) bool { return !f.isIndex(n) })
	if i := slices.IndexFunc(earlier, func(other definition) bool { return other.name == d.name }); i >= 0 && setsAll {
		return d.pos.Errorf("this overwrites all that line %d does to %s; keep one", earlier[i].pos.Line, d.name)
	}
	return f.checkAssignment(d, false)
}

// choose returns the expression that picks the input of a site, by halving the spans that are left. It declares the
// inputs as it goes, with the last index varying fastest.
func (c *carry) choose(left []span, settled []int) *expr.Node {
	if len(left) == 0 {
		site := &Declaration{Role: carried, Name: "carried " + siteName(c.name, settled), pos: c.pos}
		site.column = columnName(c.name, settled)
		c.sites = append(c.sites, site)
		return &expr.Node{Kind: expr.Name, Pos: c.pos, Text: site.Name}
	}
	own := left[0]
	if own.size() == 1 {
		return c.choose(left[1:], append(slices.Clone(settled), own.low))
	}
	middle := own.low + own.size()/2
	half := func(s span) *expr.Node { return c.choose(append([]span{s}, left[1:]...), settled) }
	index := c.subscripts[len(settled)]
	isLower := &expr.Node{Kind: expr.Call, Pos: c.pos, Text: "<", Args: []*expr.Node{index, number(index, middle)}}
	lower := half(span{own.low, middle - 1})
	upper := half(span{middle, own.high})
	return &expr.Node{Kind: expr.Call, Pos: c.pos, Text: "if", Args: []*expr.Node{isLower, lower, upper}}
}

// checkCarriedSites keeps data from naming a site that a carried array lacks, as options that are numbered from 0
// would. The nearest site would be read in its place, and nothing would be learned of it.
func (f *File) checkCarriedSites() (err error) {
	check := func(name string, subscripts []*expr.Node) {
		if f.carryOf(name) == nil {
			return
		}
		for i, sites := range f.spansOf(f.subscriptsOf(name)) {
			d := f.declared[subscripts[i].Text]
			if subscripts[i].Kind != expr.Name || d == nil || d.Role == Parameter {
				continue
			}
			if d.Role == Condition && d.Levels == nil && d.Range == nil && sites.size() > 1 {
				d.Range = &[2]float64{float64(sites.low), float64(sites.high)}
			}
			given := d.bounds()
			if given != unbounded && (given[0] < float64(sites.low) || given[1] > float64(sites.high)) {
				err = cmp.Or(err, subscripts[i].Pos.Errorf(
					"%s runs from %g to %g, and %s has the sites %v; make the two agree", d.Name, given[0], given[1],
					name, sites,
				))
			}
		}
	}
	for _, e := range f.expressions() {
		e.Walk(func(n *expr.Node) {
			if n.Kind == expr.Name {
				check(n.Text, n.Args)
			}
		})
	}
	for _, d := range f.nexts {
		check(d.name, d.subscripts)
	}
	return cmp.Or(err, f.checkDefaults())
}

// onlyCarriesArrays reports whether the indices serve what is carried, and no field.
func (f *File) onlyCarriesArrays() bool {
	return f.carries != nil && !slices.ContainsFunc(f.states, func(s *state) bool { return s.subscripts != nil })
}

// Carried names each number that passes from trial to trial, such as q[2].
func (f *File) Carried() (names []string) {
	for _, d := range f.carriedInputs() {
		names = append(names, d.column)
	}
	return names
}

// Teachers lists the parameters, conditions and outcomes that the carried values depend on.
func (f *File) Teachers() []string {
	if f.learner == nil {
		return nil
	}
	return namesOf(f.learner.inputs)
}

// OnlyTeaches reports whether a condition changes the trials that follow, and not its own.
func (f *File) OnlyTeaches(name string) bool {
	return slices.Contains(f.Teachers(), name) && !f.reads(slices.Concat(f.dynamics(), f.settled())...)[name]
}
