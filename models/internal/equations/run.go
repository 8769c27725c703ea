package equations

import (
	"cmp"
	"math"
	"math/bits"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

const (
	allLanes = groups * simd.Lanes
	// A chunk is the steps between looks at which trials have ended. It changes no bit. The noise of the
	// longest fills a third of the first cache.
	leastChunk, mostChunk = 8, 64
	// lookCost is that of such a look, in steps. A lane also idles for half a chunk after each trial,
	// so trials of n steps are best served by chunks of sqrt(2*lookCost*n).
	lookCost = 3
)

func (p *programs) longestChunk() int { return max(leastChunk, mostChunk/max(1, p.deviatesAStep)) }

// A run takes a batch through the lanes. Trials are started allLanes at a time in a block of their
// own, and a lane whose trial has ended takes the next from there.
type run struct {
	*machine
	lanes, staged, inputs, noise, shared, counter []vector.Row
	streams, stagedStreams                        [groups]vector.Streams
	stepArgs, startArgs                           simd.Args

	batch    *kernel.Batch
	columns  [][]float64 // of perTrial
	sinks    []sink
	stepMs   float64
	deadline int // steps

	started          int    // trials
	busy             uint64 // a bit for each lane that has one
	trials           [allLanes]int
	begun            [allLanes]int // the step at which each did
	now              int           // steps
	nextDeadline     int           // no lane's is earlier
	chunk, bestChunk int
	nextReview       int // the step at which bestChunk is worked out again
	tilting
	feeding
}

func alignedRows(count int) []vector.Row {
	return unsafe.Slice((*vector.Row)(simd.AlignedRows(count+1)), count+1)
}

func fillRow(row *vector.Row, x float64) {
	for i := range row {
		row[i] = float32(x)
	}
}

func newRun(m *machine) *run {
	r := &run{
		machine: m,
		lanes:   alignedRows(groups * (m.carried + 1)),
		staged:  alignedRows(groups * (m.carried + 1)),
		inputs:  alignedRows(groups * (len(m.perTrial) + m.deviates)),
		noise:   alignedRows(groups * m.noiseRows),
		shared:  alignedRows(m.batchRows),
		counter: alignedRows(mostChunk),
	}
	for k := range r.counter {
		fillRow(&r.counter[k], float64(k)+0.5)
	}
	for pointer, rows := range [][]vector.Row{
		lanesPointer: r.lanes, noisePointer: r.noise, batchPointer: r.shared, counterPointer: r.counter,
		inputsPointer: r.inputs,
	} {
		r.stepArgs[pointer] = unsafe.Pointer(&rows[0])
	}
	r.startArgs = r.stepArgs
	r.startArgs[lanesPointer] = unsafe.Pointer(&r.staged[0])
	r.newFeeding()
	return r
}

// columnOf returns the values of a condition, of what is carried, or of a parameter that varies.
func columnOf(d *Declaration, batch *kernel.Batch) []float64 {
	if d.Role == carried {
		return batch.Carried[d.column]
	}
	if column, varies := batch.Varying[d.Name]; varies {
		return column
	}
	return batch.Conditions[d.Name]
}

func (f *File) fillParameters(shared []vector.Row, batch *kernel.Batch) {
	for i, d := range f.Parameters {
		fillRow(&shared[firstParameterRow+i], convert(batch.Params[d.Name], d.Unit, f.timeUnit))
	}
}

func (r *run) begin(batch *kernel.Batch) {
	f := r.file
	r.batch, r.busy = batch, 0
	r.started, r.now, r.chunk, r.nextReview = 0, 0, 0, 0
	for _, d := range r.perTrial {
		r.columns = append(r.columns, columnOf(d, batch))
	}
	for i, d := range f.Outcomes {
		r.sinks = append(r.sinks, sink{r.outcomeRows[i], convert(1, f.timeUnit, d.Unit), batch.Outcomes[d.Name]})
	}
	f.fillParameters(r.shared, batch)
	if f.Step == 0 {
		return
	}
	r.stepMs, r.deadline = f.fillTimes(r.shared, batch)
	r.nextDeadline = r.deadline
	r.beginFeeds()
	r.prepare.Run(&r.stepArgs, 1)
}

// fillTimes returns a batch's step, and its deadline in steps.
func (f *File) fillTimes(shared []vector.Row, batch *kernel.Batch) (stepMs float64, deadline int) {
	const rounding = 1e-6
	stepMs = f.Step * cmp.Or(batch.StepFactor, 1)
	deadline = max(1, int(math.Ceil(f.deadlineOf(batch)/stepMs-rounding)))
	fillRow(&shared[stepRow], convert(stepMs, "ms", f.timeUnit))
	fillRow(&shared[deadlineRow], float64(deadline))
	return stepMs, deadline
}

func (r *run) release() {
	clear(r.columns)
	clear(r.sinks)
	r.batch, r.columns, r.sinks = nil, r.columns[:0], r.sinks[:0]
	r.componentOf = nil
	r.runs.Put(r)
}

// simulate takes all the batch's trials to their ends.
func (r *run) simulate() {
	if r.file.Step == 0 {
		r.withoutSteps()
		return
	}
	for r.fill(); r.busy != 0; {
		r.advance(r.nextChunk())
	}
}

// stage starts the next allLanes trials.
func (r *run) stage() {
	inputRows := len(r.perTrial) + r.deviates
	for g := range groups {
		first := r.started + g*simd.Lanes
		count := min(simd.Lanes, r.batch.Trials-first)
		if count <= 0 {
			break
		}
		inputs := r.inputs[g*inputRows:][:inputRows]
		for i, column := range r.columns {
			scale := convert(1, r.perTrial[i].Unit, r.file.timeUnit)
			for lane, x := range column[first:][:count] {
				inputs[i][lane] = float32(x * scale)
			}
		}
		r.stagedStreams[g].Seed(r.batch.Seed, r.batch.First+uint64(first))
		r.stagedStreams[g].Normals(inputs[len(r.perTrial):])
		if r.componentOf != nil {
			r.tiltDraws(inputs[len(r.perTrial):], first, count)
		}
	}
	if r.file.Step > 0 {
		r.stageNews()
	}
	r.start.Run(&r.startArgs, 1)
	if r.tiltedNoises != nil {
		r.tiltNoises()
	}
}

// A sink is where one outcome goes, from its row.
type sink struct {
	row    int
	scale  float64 // from the equations' unit to the outcome's
	column []float64
}

// rowsOf returns the rows of a block that hold a lane.
func (r *run) rowsOf(block []vector.Row, lane uint) []vector.Row {
	return block[int(lane/simd.Lanes)*(r.carried+1):][:r.carried]
}

func (r *run) record(rows []vector.Row, lane uint, trial int) {
	for i := range r.sinks {
		s := &r.sinks[i]
		s.column[trial] = float64(rows[s.row][lane%simd.Lanes]) * s.scale
	}
	if rows[r.faultyRow][lane%simd.Lanes] != 0 {
		r.giveUp(trial)
	}
	if r.tiltedNoises != nil {
		r.enterNoises(rows, lane, trial)
	}
}

func (r *run) giveUp(trial int) {
	r.batch.Invalid++
	for _, s := range r.sinks {
		s.column[trial] = math.NaN()
	}
}

func (r *run) withoutSteps() {
	for r.started < r.batch.Trials {
		r.stage()
		for g := 0; g < groups && r.started < r.batch.Trials; g++ {
			rows := r.rowsOf(r.staged, uint(g*simd.Lanes))
			count := min(simd.Lanes, r.batch.Trials-r.started)
			for _, s := range r.sinks {
				column := s.column[r.started:][:count]
				for lane, x := range rows[s.row][:count] {
					column[lane] = float64(x) * s.scale
				}
			}
			for lane, faulty := range rows[r.faultyRow][:count] {
				if faulty != 0 {
					r.giveUp(r.started + lane)
				}
			}
			r.started += count
		}
	}
}

// fill gives every lane its first trial. One that gets none is all NaN, which triggers nothing.
func (r *run) fill() {
	if r.batch.Trials < allLanes {
		for i := range r.lanes {
			fillRow(&r.lanes[i], math.NaN())
		}
	}
	for lane := range uint(allLanes) {
		r.refill(r.rowsOf(r.lanes, lane), lane)
	}
}

// refill gives a lane the next trial, or leaves it idle if there is none.
func (r *run) refill(to []vector.Row, lane uint) {
	if r.started == r.batch.Trials {
		r.busy &^= 1 << lane
		return
	}
	next := uint(r.started) % allLanes
	if next == 0 {
		r.stage()
	}
	i, j := lane%simd.Lanes, next%simd.Lanes
	from := r.rowsOf(r.staged, next)[:len(to)]
	for row := range to {
		to[row][i] = from[row][j]
	}
	r.streams[lane/simd.Lanes].Take(int(i), &r.stagedStreams[next/simd.Lanes], int(j))
	r.trials[lane], r.begun[lane] = r.started, r.now
	for k := range r.feeds {
		r.feeds[k].follow(lane, r.feeds[k].staged[next], r.now)
	}
	r.busy |= 1 << lane
	r.started++
}

func (r *run) nextChunk() int {
	if r.now >= r.nextReview {
		meanSteps := float64(r.now+leastChunk) * allLanes / float64(r.started)
		r.bestChunk = min(max(leastChunk, int(math.Sqrt(2*lookCost*meanSteps))&^3), r.longestChunk())
		r.nextReview = r.now + r.now/4 // ever more seldom, as the mean settles
	}
	return min(r.bestChunk, r.nextDeadline-r.now)
}

// advance takes every lane so many steps on, and sees to those whose trials have ended.
func (r *run) advance(steps int) {
	if steps != r.chunk {
		r.chunk = steps
		fillRow(&r.shared[chunkRow], float64(steps))
	}
	for g := range groups {
		if uint16(r.busy>>(g*simd.Lanes)) != 0 && !r.probing {
			r.streams[g].Normals(r.noise[g*r.noiseRows:][:steps*r.deviatesAStep])
		}
	}
	r.stepWithNews(steps)
	r.now += steps
	var ended uint64
	for g := range groups {
		marks := &r.lanes[g*(r.carried+1)+r.carried]
		ended |= uint64(r.step.Marked((*[simd.Lanes]uint32)(unsafe.Pointer(marks)))) << (g * simd.Lanes)
	}
	if r.now == r.nextDeadline {
		ended |= r.expireLate()
	}
	if r.tiltedNoises != nil && !r.probing && r.now >= r.nextCull {
		ended |= r.cull(r.busy &^ ended)
	}
	for ended &= r.busy; ended != 0; ended &= ended - 1 {
		lane := uint(bits.TrailingZeros64(ended))
		rows := r.rowsOf(r.lanes, lane)
		r.record(rows, lane, r.trials[lane])
		r.refill(rows, lane)
	}
}

// expireLate ends the trials that have reached the deadline, and returns their lanes.
func (r *run) expireLate() (late uint64) {
	r.nextDeadline = r.now + r.deadline
	for busy := r.busy; busy != 0; busy &= busy - 1 {
		lane := bits.TrailingZeros64(busy)
		if due := r.begun[lane] + r.deadline; due == r.now {
			late |= 1 << lane
		} else {
			r.nextDeadline = min(r.nextDeadline, due)
		}
	}
	if late != 0 {
		r.expire.Run(&r.stepArgs, 1)
	}
	return late
}
