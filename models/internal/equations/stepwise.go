package equations

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// isStepwise reports whether a step is more than one program, as it is with a field or a delay. Such a model
// is not tilted.
func (f *File) isStepwise() bool {
	return f.indices != nil || slices.ContainsFunc(f.states, func(s *state) bool { return s.echoes != nil })
}

// stepwise returns a model's schedule, from the rows with which a trial starts.
func (c *compiler) stepwise(first map[node]node, vars map[string]node) *programs {
	var all course
	if c.file.Step == 0 {
		c.finish(c.moment(nil, vars), vars, c.Truth(true), first)
	} else {
		all = c.course(first, vars)
		all.usual[c.clock] = c.Add(c.clock, c.Float(1))
	}
	starting := c.newRow(perStep)
	for row, value := range first {
		first[row] = c.Select(c.Less(c.Int(0), starting), value, row)
	}
	if c.err != nil {
		return nil
	}
	s := newScheduler(c)
	s.starting, s.running = s.rowOf(starting), s.rowOf(c.running)
	s.begin(&s.start)
	stores := s.evaluate(first)
	s.start = append(s.start, stores...)
	s.steps(all)
	if work := s.mostWork * max(1, c.file.Deadline/cmp.Or(c.file.Step, 1)); work > maxWork {
		c.failArrays(
			"a trial could take %.0e operations, and at most %.0e are allowed; use a coarser grid, a longer step or "+
				"an earlier deadline, and write a kernel in two dimensions as a product of two", work, maxWork,
		)
	}
	p := &programs{
		schedule: s.schedule, perTrial: c.perTrial, remarks: c.remarks, faultyRow: s.rowOf(c.faulty),
		deviates:      c.deviates + c.arrayRows[siteDrawsPointer],
		deviatesAStep: c.noises + c.fresh + c.arrayRows[siteNoisePointer], operationsAStep: int(s.work),
	}
	for _, row := range c.outcomes {
		p.outcomeRows = append(p.outcomeRows, s.rowOf(row))
	}
	for _, state := range c.file.states {
		p.stateRows = append(p.stateRows, s.rowOf(baseOf(c.rows[state.name])))
	}
	return p
}

// steps schedules all that follows a trial's start.
func (s *scheduler) steps(all course) {
	// A pass and a delay cost about so many operations, whatever their size.
	const operationsAPass, operationsADelay = 60, 400
	c := s.c
	s.begin(&s.advance)
	s.isCounting = true
	s.usual = s.evaluate(all.usual)
	triggered := c.Truth(false)
	for _, trigger := range all.triggers {
		triggered = c.Either(triggered, trigger)
	}
	s.triggered = s.compute(nil, perStep, c.number(triggered))[0].first
	s.isCounting = false
	s.work += float64(operationsAPass * (len(s.advance) + len(s.usual)))

	rare := map[node]node{}
	maps.Copy(rare, all.usual)
	maps.Copy(rare, all.rare)
	s.phase = &s.rare
	stores := s.evaluate(rare)
	s.rare = append(s.rare, stores...)

	s.begin(&s.expire)
	stores = s.evaluate(all.expired)
	s.expire = append(s.expire, stores...)

	for _, echo := range c.moving {
		if echo.echoes != nil {
			d := delayRows{
				state: s.rowOf(baseOf(c.rows[echo.echoes.name])), ahead: s.rowOf(baseOf(c.aheads[echo])),
				lag: s.tableOf(c.lagOf(echo)).first, sites: c.sizeOf(c.sitesOf(echo.subscripts)), pos: echo.pos,
				echo: s.rowOf(baseOf(c.rows[echo.name])),
			}
			s.delays = append(s.delays, d)
			s.work += float64(operationsADelay * d.sites)
		}
	}
}

// A stepwiseRun takes a batch through a schedule, simd.Lanes trials at a time.
type stepwiseRun struct {
	*machine
	workspace
	streams   vector.Streams
	histories [][simd.Lanes]history // by delay
	feeds     []feed

	batch         *kernel.Batch
	stepMs        float64
	deadline      int
	trials, steps [simd.Lanes]int // each lane's trial, and how far it has come
	waiting       uint16          // lanes whose trials have still to be started
	err           error
}

func (m *machine) beginStepwise(batch *kernel.Batch) *stepwiseRun {
	s := m.schedule
	r, _ := m.runs.Get().(*stepwiseRun)
	if r == nil {
		r = &stepwiseRun{machine: m, histories: make([][simd.Lanes]history, len(s.delays))}
		r.workspace = workspace{rows: alignedRows(s.rows), kernels: make([]convolution, s.kernels), code: m.loops}
		r.feeds = newFeeds(m.file.Timelines)
		fillRow(&r.rows[s.first[counterPointer]], 0.5)
		for sites, first := range s.numbers {
			for i, site := range sites.numbers() {
				fillRow(&r.rows[first+i], site)
			}
		}
	}
	r.batch, r.waiting, r.err = batch, 0, nil
	m.file.fillParameters(r.rowsOf(batchPointer), batch)
	if m.file.Step > 0 {
		r.stepMs, r.deadline = m.file.fillTimes(r.rowsOf(batchPointer), batch)
	}
	for i := range r.feeds {
		r.feeds[i].begin(batch, r.stepMs, r.deadline)
	}
	r.do(s.batch)
	return r
}

func (r *stepwiseRun) rowsOf(pointer int) []vector.Row {
	return r.rows[r.schedule.first[pointer]:r.schedule.first[pointer+1]]
}

func (r *stepwiseRun) release() error {
	err := r.err
	r.batch = nil
	r.runs.Put(r)
	return err
}

func (r *stepwiseRun) simulate() error {
	field.Run(r, 0, r.batch.Trials)
	return r.release()
}

// Start gives a lane a trial's conditions and draws.
func (r *stepwiseRun) Start(lane, trial int) {
	inputs := r.rowsOf(inputsPointer)
	for i, d := range r.perTrial {
		inputs[i][lane] = float32(columnOf(d, r.batch)[trial] * convert(1, d.Unit, r.file.timeUnit))
	}
	stream := vector.NewStream(r.batch.Seed, r.batch.First+uint64(trial))
	for _, deviates := range [][]vector.Row{inputs[len(r.perTrial):], r.rowsOf(siteDrawsPointer)} {
		for i := range deviates {
			deviates[i][lane] = stream.Normal()
		}
	}
	r.streams.Set(lane, stream)
	r.trials[lane], r.steps[lane] = trial, 0
	if r.file.Step > 0 {
		r.startNews(lane, trial)
	}
	r.waiting |= 1 << lane
}

// startWaiting works out what is fixed for a trial in all lanes, which gives the others what they had.
func (r *stepwiseRun) startWaiting() {
	s := r.schedule
	for lane := range simd.Lanes {
		r.rows[s.starting][lane] = float32(r.waiting >> lane & 1)
	}
	r.do(s.trial)
	r.do(s.start)
	for ; r.waiting != 0; r.waiting &= r.waiting - 1 {
		lane := bits.TrailingZeros16(r.waiting)
		for i, d := range s.delays {
			r.err = cmp.Or(r.err, r.histories[i][lane].reset(r.rows[d.lag][lane], r.deadline, d))
		}
	}
}

// Step takes all lanes a step on, and returns those of the busy ones whose trials have ended.
func (r *stepwiseRun) Step(busy uint16) (ended uint16) {
	if r.waiting != 0 {
		r.startWaiting()
	}
	ended = busy
	if r.file.Step > 0 && r.err == nil {
		ended = r.advance(busy)
	}
	for lanes := ended; lanes != 0; lanes &= lanes - 1 {
		r.record(bits.TrailingZeros16(lanes))
	}
	return ended
}

func (r *stepwiseRun) advance(busy uint16) (ended uint16) {
	s := r.schedule
	for _, pointer := range [...]int{noisePointer, siteNoisePointer} {
		if deviates := r.rowsOf(pointer); len(deviates) > 0 {
			r.streams.Normals(deviates)
		}
	}
	r.writeNews()
	isLate := false
	for lanes := busy; lanes != 0; lanes &= lanes - 1 {
		lane := bits.TrailingZeros16(lanes)
		for i, d := range s.delays {
			state := r.rows[d.state:][:d.sites]
			r.histories[i][lane].advance(r.steps[lane], lane, state, r.rows[d.echo:], r.rows[d.ahead:])
		}
		r.steps[lane]++
		isLate = isLate || r.steps[lane] == r.deadline
	}
	r.do(s.advance)
	switch isTriggered := r.lanesWith(s.triggered)&busy != 0; {
	case isTriggered:
		r.do(s.rare)
	case !isLate:
		r.do(s.usual)
		return 0
	default:
		r.do(s.usual)
	}
	if isLate {
		r.do(s.expire)
	}
	return busy &^ r.lanesWith(s.running)
}

// lanesWith returns those in which a row is above 0.
func (r *stepwiseRun) lanesWith(row int) (lanes uint16) {
	for lane, x := range &r.rows[row] {
		if x > 0 {
			lanes |= 1 << lane
		}
	}
	return lanes
}

func (r *stepwiseRun) record(lane int) {
	isFaulty := r.rows[r.faultyRow][lane] != 0
	if isFaulty {
		r.batch.Invalid++
	}
	for i, d := range r.file.Outcomes {
		value := float64(r.rows[r.outcomeRows[i]][lane]) * convert(1, r.file.timeUnit, d.Unit)
		if isFaulty {
			value = math.NaN()
		}
		r.batch.Outcomes[d.Name][r.trials[lane]] = value
	}
}
