package equations

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// An item of news is a number for one step of a trial.
type item struct {
	step  int32
	value float32
}

// noMore ends a trial's items, at a step that no run reaches.
var noMore = item{step: math.MaxInt32}

// A feed hands the trials in the lanes the news of one series or list of events.
type feed struct {
	*Declaration
	quiet float32 // the news of a step without any

	lines    []*timeline.Timeline // by trial, or one for all
	stepsIn  float64              // a unit of their times
	deadline int
	// isDense gives a series an item at every step, which is quicker to copy than many changes are to find.
	isDense bool

	items     []item // of all timelines that the batch has met so far
	last      *timeline.Timeline
	lastFirst int

	staged, next [allLanes]int // places in items
	due          [allLanes]int // the step of the run at which each lane has news next
	written      []int32       // the cells that hold news
}

func newFeeds(declared []*Declaration) []feed {
	feeds := make([]feed, len(declared))
	for i, d := range declared {
		feeds[i].Declaration = d
		if d.Role == Series {
			feeds[i].quiet = float32(math.NaN())
		}
	}
	return feeds
}

// quietCells returns so many rows without news, for each feed in turn.
func quietCells(feeds []feed, count int) []float32 {
	rows := alignedRows(count * len(feeds))
	for i := range count * len(feeds) {
		fillRow(&rows[i], float64(feeds[i%len(feeds)].quiet))
	}
	return cellsOf(rows)
}

func cellsOf(rows []vector.Row) []float32 { return unsafe.Slice(&rows[0][0], len(rows)*simd.Lanes) }

// begin readies it for a batch. Without timelines there are no events, and a series has its usual value.
func (f *feed) begin(batch *kernel.Batch, stepMs float64, deadline int) {
	f.lines, f.last, f.lastFirst = batch.Timelines[f.Name], nil, 0
	f.stepsIn, f.deadline = convert(1, f.Unit, "ms")/stepMs, deadline
	f.items, f.written, f.next = f.items[:0], f.written[:0], [allLanes]int{}
	f.isDense = f.Role == Series && len(f.lines) > 0 && f.changesOften(f.lines[0])
	if f.Role == Series {
		f.items = append(f.items, item{0, float32(f.Usual())})
	}
	f.items = append(f.items, noMore)
	for lane := range f.due {
		f.due[lane] = math.MaxInt
	}
}

// changesOften weighs the two ways to feed a series. They give the same bits.
func (f *feed) changesOften(line *timeline.Timeline) bool {
	const stepsAChange, leastChanges = 12, 8 // a change costs as much as copying so many steps
	changes := len(line.Times)
	return changes >= leastChanges && line.Times[changes-1]*f.stepsIn < float64(stepsAChange*changes)
}

// firstOf returns the place of a trial's first item. Trials side by side mostly have the same.
func (f *feed) firstOf(trial int) int {
	if len(f.lines) == 0 {
		return 0
	}
	if line := f.lines[min(trial, len(f.lines)-1)]; line != f.last {
		f.last, f.lastFirst = line, len(f.items)
		f.addItems(line)
	}
	return f.lastFirst
}

// addItems moves each time to the nearest start of a step. So a step has the value that a series has at its middle.
// Events that fall on one step take that and the following ones, since each must act.
func (f *feed) addItems(line *timeline.Timeline) {
	previous := -1.0
	for i, time := range line.Times {
		step, value := math.Ceil(float64(time*f.stepsIn)-0.5), float32(1)
		if f.Role == Events {
			step = max(step, previous+1)
		} else {
			value = float32(line.Values[i])
		}
		if step >= float64(f.deadline) {
			break
		}
		if step == previous {
			f.items = f.items[:len(f.items)-1]
		}
		for skipped := previous + 1; f.isDense && skipped < step; skipped++ {
			f.items = append(f.items, item{int32(skipped), f.items[len(f.items)-1].value})
		}
		f.items, previous = append(f.items, item{int32(step), value}), step
	}
	for i := 0; f.isDense && i < 2*mostChunk; i++ { // a chunk may begin up to a chunk past the end
		f.items = append(f.items, item{noMore.step, f.items[len(f.items)-1].value})
	}
	f.items = append(f.items, noMore)
}

// opening returns what a trial's start sees: the first value of a series, and no event.
func (f *feed) opening(first int) float32 {
	if f.Role == Series {
		return f.items[first].value
	}
	return 0
}

// follow has a lane wait for an item of a trial that began at a step of the run.
func (f *feed) follow(lane uint, next, begun int) {
	f.next[lane], f.due[lane] = next, begun+int(f.items[next].step)
}

// feeding is a run's side of timelines. The news of a chunk lie by group, then by step, and then by feed.
type feeding struct {
	feeds          []feed
	news, openings []float32
}

func (r *run) newFeeding() {
	r.feeds = newFeeds(r.file.Timelines)
	r.news, r.openings = quietCells(r.feeds, groups*mostChunk), quietCells(r.feeds, groups*mostChunk)
	r.stepArgs[newsPointer], r.startArgs[newsPointer] = unsafe.Pointer(&r.news[0]), unsafe.Pointer(&r.openings[0])
}

// beginFeeds readies them for the batch. A dense one leaves its news behind, which a sparse one would take for its own.
func (r *run) beginFeeds() {
	for i := range r.feeds {
		f := &r.feeds[i]
		for row := i; f.isDense && row < groups*mostChunk*len(r.feeds); row += len(r.feeds) {
			fillRow((*vector.Row)(r.news[row*simd.Lanes:]), float64(f.quiet))
		}
		f.begin(r.batch, r.stepMs, r.deadline)
	}
}

// firstCellOf returns where a feed's news for a lane begin.
func (r *run) firstCellOf(feed int, lane uint) int {
	return (int(lane/simd.Lanes)*mostChunk*len(r.feeds)+feed)*simd.Lanes + int(lane%simd.Lanes)
}

// stageNews finds those of the trials that are about to start.
func (r *run) stageNews() {
	for i := range r.feeds {
		f := &r.feeds[i]
		for lane := range uint(min(allLanes, r.batch.Trials-r.started)) {
			f.staged[lane] = f.firstOf(r.started + int(lane))
			r.openings[r.firstCellOf(i, lane)] = f.opening(f.staged[lane])
		}
	}
}

// stepWithNews runs a chunk.
func (r *run) stepWithNews(steps int) {
	for i := range r.feeds {
		if r.feeds[i].isDense {
			r.copyNews(i, steps)
		} else {
			r.writeNews(i, r.now+steps)
		}
	}
	r.step.Run(&r.stepArgs, steps)
	for i := range r.feeds {
		f, news := &r.feeds[i], r.news
		for _, cell := range f.written {
			news[cell] = f.quiet
		}
		for lane := uint(0); f.isDense && lane < allLanes; lane += simd.Lanes { // the deadline reads the first step's
			fillRow((*vector.Row)(news[r.firstCellOf(i, lane):]), float64(f.quiet))
		}
	}
}

// copyNews gives every lane the items of so many steps. It takes four lanes at once, whose cells are side by side.
func (r *run) copyNews(feed, steps int) {
	const together = 4
	f, stride := &r.feeds[feed], len(r.feeds)*simd.Lanes
	for lane := uint(0); lane < allLanes; lane += together {
		next, news := (*[together]int)(f.next[lane:]), r.news[r.firstCellOf(feed, lane):]
		a, b := f.items[next[0]:][:steps], f.items[next[1]:][:steps]
		c, d := f.items[next[2]:][:steps], f.items[next[3]:][:steps]
		for step := range a {
			cells := (*[together]float32)(news[step*stride:])
			cells[0], cells[1], cells[2], cells[3] = a[step].value, b[step].value, c[step].value, d[step].value
		}
		for i, place := range next {
			if f.items[place].step != noMore.step {
				next[i] += steps
			}
		}
	}
}

// writeNews puts a feed's items up to a step of the run in their cells.
func (r *run) writeNews(feed, end int) {
	f, stride := &r.feeds[feed], len(r.feeds)*simd.Lanes
	var lanes uint64 // found without a branch, which a processor could not foresee
	for lane, due := range &f.due {
		lanes |= uint64(due-end) >> 63 << lane
	}
	items, news, written := f.items, r.news, f.written[:0]
	for ; lanes != 0; lanes &= lanes - 1 {
		lane := uint(bits.TrailingZeros64(lanes))
		begun, next := r.begun[lane], f.next[lane]
		origin := r.firstCellOf(feed, lane) + (begun-r.now)*stride
		for last := int32(end - begun); items[next].step < last; next++ {
			cell := origin + int(items[next].step)*stride
			news[cell] = items[next].value
			written = append(written, int32(cell))
		}
		f.follow(lane, next, begun)
	}
	f.written = written
}

// startNews gives a lane those of its trial, whose start sees their opening.
func (r *stepwiseRun) startNews(lane, trial int) {
	for i := range r.feeds {
		f := &r.feeds[i]
		f.follow(uint(lane), f.firstOf(trial), 0)
		r.rowsOf(newsPointer)[i][lane] = f.opening(f.next[lane])
	}
}

// writeNews gives each lane those of the step that it is about to take.
func (r *stepwiseRun) writeNews() {
	for i := range r.feeds {
		f, row := &r.feeds[i], &r.rowsOf(newsPointer)[i]
		for lane, step := range r.steps {
			row[lane] = f.quiet
			if f.due[lane] == step {
				row[lane] = f.items[f.next[lane]].value
				f.follow(uint(lane), f.next[lane]+1, 0)
			}
		}
	}
}
