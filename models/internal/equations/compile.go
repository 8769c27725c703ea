package equations

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
)

// groups of simd.Lanes trials are simulated side by side.
const groups = 4

// options are the ways in which one model is compiled.
type options struct {
	uncorrected    bool // as kernel.Batch has it
	tilted         bool
	probing        bool // for trials whose only noise is their tilt
	linearCrossing bool
}

// A compiler holds the graphs of one model. Its first error stands.
type compiler struct {
	algebra
	options
	arrays
	file *File
	err  error

	inputs   map[string]node // parameters and conditions
	perTrial []*Declaration  // those of them that are read for each trial
	mayLack  map[string]bool
	moving   []*state
	dt       node
	drawn    map[*expr.Node][]node
	deviates int
	noises   int
	fresh    int // deviates a step for the draws of whenever lines; they follow the noises
	remarks  []string

	isOpening bool // the actions at a trial's start are being written

	timelines map[string]node
	series    []heldSeries

	tiltedDraws  []tiltedDraw
	tiltedNoises []*tiltedNoise

	// These are rows that a trial carries.
	numRows                     int
	rows                        map[string]node // of states, and of outcomes that events set
	outcomes                    []node
	running, faulty, clock      node // running is NaN once the trial has ended; the clock counts steps
	withinStep, withinStepStart node // the deviate that places a crossing in its step, and where it comes from

	batchRows int
	prepared  []simd.Store
}

// The first rows of the batch's pointer. The parameters follow.
const stepRow, chunkRow, deadlineRow, firstParameterRow = 0, 1, 2, 3

func (c *compiler) fail(pos expr.Pos, format string, args ...any) node {
	c.err = cmp.Or(c.err, pos.Errorf(format, args...))
	return c.Int(0)
}

func (c *compiler) newRow(changes rate) node {
	c.numRows++
	return c.leaf(lanesPointer, c.numRows-1, changes)
}

func rowOf(n node) int { return n.Address.Offset / simd.RowBytes }

// timeAt returns the time so many steps after the middle of this one.
func (c *compiler) timeAt(steps float64) node {
	count := c.Add(c.clock, c.leaf(counterPointer, 0, perStep))
	if steps != 0 {
		count = c.Add(count, c.Float(steps))
	}
	return c.Mul(count, c.dt)
}

// newCompiler lays out a model whose varying parameters differ from trial to trial.
func newCompiler(f *File, varying []string, how options) *compiler {
	how.linearCrossing = how.linearCrossing || f.linearCrossing
	c := &compiler{
		options:   how,
		algebra:   algebra{rates: map[node]rate{}},
		file:      f,
		inputs:    map[string]node{},
		mayLack:   map[string]bool{},
		drawn:     map[*expr.Node][]node{},
		rows:      map[string]node{},
		batchRows: firstParameterRow + len(f.Parameters),
	}
	c.declareIndices()
	c.dt = c.leaf(batchPointer, stepRow, perBatch)
	for i, d := range slices.Concat(f.Parameters, f.Conditions, f.carriedInputs()) {
		c.mayLack[d.Name] = d.Default != nil && math.IsNaN(*d.Default)
		if d.Role == Parameter && !slices.Contains(varying, d.Name) {
			c.inputs[d.Name] = c.leaf(batchPointer, firstParameterRow+i, perBatch)
		} else {
			c.inputs[d.Name] = c.leaf(inputsPointer, len(c.perTrial), perTrial)
			c.perTrial = append(c.perTrial, d)
		}
	}
	c.faulty, c.running, c.clock = c.newRow(perStep), c.newRow(perStep), c.newRow(perStep)
	c.declareTimelines()
	for _, d := range f.Outcomes {
		row := c.newRow(perStep)
		c.outcomes = append(c.outcomes, row)
		if f.defined[d.Name] == nil {
			c.rows[d.Name], c.mayLack[d.Name] = row, true
		}
	}
	for _, s := range f.states {
		if s.differential != nil {
			c.moving = append(c.moving, s)
			c.rows[s.name] = c.newState(s, perStage)
			c.mayLack[s.name] = s.echoes != nil && c.mayLack[s.echoes.name]
			continue
		}
		c.rows[s.name] = c.newState(s, perStep)
		for _, value := range append(f.valuesOf(s.name), s.start) {
			value.Walk(func(n *expr.Node) {
				c.mayLack[s.name] = c.mayLack[s.name] || n.Kind == expr.None || n.Kind == expr.Name && c.mayLack[n.Text]
			})
		}
	}
	return c
}

// programs are a compiled model, with the layout of their memory.
type programs struct {
	prepare             *simd.Program // once a batch
	start, step, expire *simd.Program // the last two are nil for a model without time steps

	perTrial                   []*Declaration
	deviates, noises           int
	deviatesAStep              int
	carried, batchRows         int // rows; the marks of ended trials follow the carried ones
	faultyRow                  int
	outcomeRows                []int
	stateRows                  []int
	noiseRows, operationsAStep int
	remarks                    []string
	tiltedDraws                []tiltedDraw
	tiltedNoises               []noiseRows

	schedule *schedule // takes the place of the programs, in a model that is run stepwise
}

func compile(f *File, varying []string, how options) (*programs, error) {
	c := newCompiler(f, varying, how)
	first, vars := c.startingRows()
	if f.isStepwise() {
		p := c.stepwise(first, vars)
		c.lowerDefinitions()
		return p, c.err
	}
	p := &programs{start: &simd.Program{}}
	if f.Step == 0 {
		c.finish(c.moment(nil, vars), vars, c.Truth(true), first)
	} else {
		p.step, p.expire = c.stepping(first, vars)
	}
	c.lowerDefinitions()
	p.start.Stores = sortedStores(first)
	c.layOut(p)
	c.layOutTilts(p)
	return p, c.err
}

// lowerDefinitions finds the mistakes even of those that nothing uses.
func (c *compiler) lowerDefinitions() {
	m, changes := c.moment(c.timeAt(0), c.rows), map[*expr.Node]change{}
	for _, e := range c.file.definitions {
		if m.change(e.value, changes) == nil {
			used := c.deviates
			m.value(e.value)
			c.deviates = used
		}
	}
}

// startingRows returns what the rows are when a trial starts, and the same by name.
func (c *compiler) startingRows() (first map[node]node, vars map[string]node) {
	first = map[node]node{c.faulty: c.Int(0), c.running: c.Float(armedBridge), c.clock: c.Int(0)}
	for _, row := range c.outcomes {
		first[row] = c.NaN()
	}
	m := c.moment(nil, nil)
	for _, s := range c.file.states {
		first[c.rows[s.name]] = m.value(s.start)
		c.noteFault(m.isFaulty(s.start), first)
		if s.echoes != nil {
			c.noteFault(c.Not(c.AtMost(c.Int(0), c.lagOf(s))), first)
		}
	}
	vars = map[string]node{}
	for name, row := range c.rows {
		vars[name] = first[row]
	}
	return first, vars
}

// A course is what the rows become in a usual step, in one with a trigger, and at the deadline.
type course struct {
	usual, rare, expired map[node]node
	triggers             []node
}

// course adds to the first rows what the steps need.
func (c *compiler) course(first map[node]node, vars map[string]node) (all course) {
	s := c.newStep()
	usual := map[node]node{}
	for _, state := range c.moving {
		usual[c.rows[state.name]] = s.after[state.name]
	}
	var watches []*watch
	for _, e := range c.file.events {
		watches = append(watches, c.newWatches(e, s)...)
	}
	for _, w := range watches {
		all.triggers = append(all.triggers, w.trigger)
		if w.last != nil {
			usual[w.last] = w.distance
		}
		c.armAt(w, c.distanceAt(w.event, c.Int(0), vars), c.Truth(true), first)
	}
	c.tally(first, usual)
	c.holdSeries(first, usual)
	all.usual = usual
	if watches != nil {
		all.rare = c.fire(s, watches)
	}
	if c.withinStep != nil {
		first[c.withinStep] = c.withinStepStart
	}
	all.expired = c.expire(watches)
	c.open(watches, first, vars) // last, so that it leaves the order of the draws
	return all
}

// stepping returns the programs of a step and of the deadline.
func (c *compiler) stepping(first map[node]node, vars map[string]node) (stepping, expiring *simd.Program) {
	all := c.course(first, vars)
	stepping = &simd.Program{
		Stores: sortedStores(all.usual), Triggers: all.triggers, RareStores: sortedStores(all.rare),
	}
	expiring = &simd.Program{Stores: sortedStores(all.expired)}

	hoist := c.Rewrite(func(n node) node { return c.hoisted(n, first) })
	for _, stores := range [][]simd.Store{stepping.Stores, stepping.RareStores, expiring.Stores} {
		for i := range stores {
			stores[i].Value = hoist(stores[i].Value)
		}
	}
	for i, trigger := range stepping.Triggers {
		stepping.Triggers[i] = hoist(trigger)
	}
	stepping.After = []simd.Store{
		{To: c.clock.Address, Value: c.Add(c.clock, c.leaf(batchPointer, chunkRow, perBatch))},
		{
			To:    simd.Address{Pointer: lanesPointer, Offset: c.numRows * simd.RowBytes},
			Value: c.Not(c.IsNumber(c.running)),
		},
	}
	return stepping, expiring
}

// expire ends the trials that have reached the deadline.
func (c *compiler) expire(watches []*watch) map[node]node {
	rows := map[node]node{}
	late := c.Both(c.IsNumber(c.running), c.AtMost(c.leaf(batchPointer, deadlineRow, perBatch), c.clock))
	time := c.Mul(c.clock, c.dt)
	c.finish(c.moment(time, c.rows), c.rows, late, rows)
	if !c.uncorrected && watches != nil {
		c.withholdResponses(late, rows)
	}
	for _, n := range c.tiltedNoises {
		c.endShift(n, late, n.sum, cmp.Or(n.steps, c.clock), rows)
	}
	for _, w := range watches { // a test that is NaN never fires, and would pass for a non-response
		untestable := c.Except(c.IsNumber(w.arm), c.IsNumber(c.distanceAt(w.event, time, c.rows)))
		c.noteFault(c.Both(late, untestable), rows)
	}
	c.disarm(watches, late, rows)
	return rows
}

// hoisted moves a value that a step cannot change into a row, of the batch or of the trial, and
// returns that row. It returns nil for any other.
func (c *compiler) hoisted(n node, first map[node]node) node {
	changes := c.rate(n)
	switch {
	case changes > perTrial:
		return nil
	case changes == never, changes == perBatch && n.Op == simd.OpLoad:
		return n
	case n.Op.IsMask():
		return c.Less(c.Int(0), c.hoisted(c.number(n), first))
	case changes == perTrial:
		row := c.newRow(perStep)
		first[row] = n
		return row
	}
	row := c.leaf(batchPointer, c.batchRows, perBatch)
	c.batchRows++
	c.prepared = append(c.prepared, simd.Store{To: row.Address, Value: n})
	return row
}

// sortedStores returns a store for each row that changes.
func sortedStores(rows map[node]node) (stores []simd.Store) {
	for row, value := range rows {
		if value != row {
			stores = append(stores, simd.Store{To: row.Address, Value: value})
		}
	}
	slices.SortFunc(stores, func(a, b simd.Store) int { return a.To.Offset - b.To.Offset })
	return stores
}

func (c *compiler) layOut(p *programs) {
	p.perTrial, p.deviates, p.noises = c.perTrial, c.deviates, c.noises
	p.carried, p.batchRows, p.remarks = c.numRows, c.batchRows, c.remarks
	p.faultyRow = rowOf(c.faulty)
	p.deviatesAStep = c.noises + c.fresh
	p.noiseRows = p.longestChunk() * p.deviatesAStep
	for _, row := range c.outcomes {
		p.outcomeRows = append(p.outcomeRows, rowOf(row))
	}
	for _, s := range c.file.states {
		p.stateRows = append(p.stateRows, rowOf(c.rows[s.name]))
	}
	const row = simd.RowBytes
	pointers := []simd.Pointer{
		lanesPointer:   {GroupStride: (p.carried + 1) * row},
		noisePointer:   {GroupStride: p.noiseRows * row, Stride: p.deviatesAStep * row},
		batchPointer:   {Shared: true},
		counterPointer: {Shared: true, Stride: row},
		inputsPointer:  {GroupStride: (len(p.perTrial) + p.deviates) * row},
	}
	if feeds := len(c.file.Timelines); feeds > 0 {
		pointers = append(pointers, simd.Pointer{GroupStride: mostChunk * feeds * row, Stride: feeds * row})
	}
	for _, program := range []*simd.Program{p.start, p.step, p.expire} {
		if program != nil {
			program.Groups, program.Pointers = groups, pointers
		}
	}
	p.prepare = &simd.Program{Groups: 1, Pointers: pointers, Stores: c.prepared}
	if p.step != nil {
		roots := slices.Clone(p.step.Triggers)
		for _, s := range p.step.Stores {
			roots = append(roots, s.Value)
		}
		p.operationsAStep = len(simd.Postorder(roots...))
	}
}
