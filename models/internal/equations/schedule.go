package equations

import (
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
)

const (
	// maxRows of memory are 16 MB, as far as NEON's addresses reach.
	maxRows = 1 << 18
	// A value that does not change within a loop is kept, if it has up to so many sites.
	mostKeptSites = 1 << 16
	maxPrograms   = 2000
	// typicalKernel is the sites that a convolution is taken to reach, for the cost of a trial.
	typicalKernel = 40
)

// A schedule is the passes over sites that take simd.Lanes trials through a model. All work on one block of rows.
type schedule struct {
	rows     int
	first    [allPointers + 1]int // where the rows of each pointer begin, and where those of the last end
	numbers  map[span]int         // the rows that hold the numbers of a span's sites
	programs []*simd.Program
	kernels  int

	// batch is run for new parameters, and trial and then start for a new trial. A step is advance, and then rare
	// if the row triggered says so, or else usual.
	batch, trial, start, advance, usual, rare, expire []pass
	triggered                                         int

	starting, running int // rows: 1 in the lanes that start is for, and NaN in those that have ended
	delays            []delayRows
	work, mostWork    float64 // operations of a step: as expected, and if no kernel has zeros
}

// A table is where a graph's values are: a first row, and the rows from one site to the next.
type table struct {
	first   int
	strides map[node]int
}

// A scheduler finds a table for each node that cannot be computed within the loop that needs it.
type scheduler struct {
	*schedule
	c          *compiler
	phase      *[]pass
	kept       map[node]table // what lasts for a batch or a trial
	current    map[node]table // what lasts until rows are stored
	shared     map[node]bool  // has a table anyway, so is not computed twice
	kernelOf   map[node]int
	isCounting bool // the work of a step
}

// newScheduler lays out the rows of all the graphs that have been made.
func newScheduler(c *compiler) *scheduler {
	s := &scheduler{
		schedule: &schedule{numbers: map[span]int{}}, c: c,
		kept: map[node]table{}, shared: map[node]bool{}, kernelOf: map[node]int{},
	}
	sizes := c.arrayRows
	sizes[lanesPointer], sizes[batchPointer], sizes[counterPointer] = c.numRows, c.batchRows, 1
	sizes[noisePointer], sizes[inputsPointer] = c.noises+c.fresh, len(c.perTrial)+c.deviates
	sizes[newsPointer] = len(c.file.Timelines)
	for pointer, size := range sizes {
		s.first[pointer] = s.allocate(size)
	}
	s.first[allPointers] = s.rows
	return s
}

func (s *scheduler) allocate(rows int) int {
	if s.rows+rows > maxRows {
		s.c.failArrays(
			"the arrays take over %d numbers a trial; use a coarser grid, and write a kernel in two dimensions "+
				"as a sum of products of one-dimensional ones", maxRows,
		)
		return 0
	}
	s.rows += rows
	return s.rows - rows
}

// newTable has its last site varying fastest, and room for so many more of its first.
func (s *scheduler) newTable(sites []node, spare int) table {
	t := table{strides: map[node]int{}}
	for i, site := range sites {
		t.strides[site] = s.c.sizeOf(sites[i+1:])
	}
	rows := s.c.sizeOf(sites)
	if spare > 0 {
		rows += spare * t.strides[sites[0]]
	}
	t.first = s.allocate(rows)
	return t
}

func (s *scheduler) rowOf(leaf node) int { return s.first[leaf.Address.Pointer] + rowOf(leaf) }

// lifetime returns perBatch, perTrial or perStep.
func (s *scheduler) lifetime(n node) rate { return max(perBatch, min(s.c.rate(n), perStep)) }

func (s *scheduler) add(lasts rate, p pass, work, mostWork int) {
	switch lasts {
	case perBatch:
		s.batch = append(s.batch, p)
	case perTrial:
		s.trial = append(s.trial, p)
	default:
		*s.phase = append(*s.phase, p)
	}
	if lasts == perStep && s.isCounting {
		s.work += float64(work)
	}
	s.mostWork += float64(mostWork)
}

func (s *scheduler) tablesFor(lasts rate) map[node]table {
	if lasts < perStep {
		return s.kept
	}
	return s.current
}

// tableOf returns a node's table, and schedules its passes unless that has been done.
func (s *scheduler) tableOf(n node) table {
	c, lasts := s.c, s.lifetime(n)
	t, has := s.tablesFor(lasts)[n]
	switch {
	case has || c.err != nil:
		return t
	case n.Op == simd.OpLoad:
		t.first = s.rowOf(n)
	case is(n, siteOp):
		if _, has := s.numbers[c.spanOf(n)]; !has {
			s.numbers[c.spanOf(n)] = s.allocate(c.spanOf(n).size())
		}
		t = table{s.numbers[c.spanOf(n)], map[node]int{n: 1}}
	case is(n, elementOp):
		t = s.element(n)
	case is(n, bandOp):
		t = s.band(n)
	case binds(n):
		t = s.reduction(n)
	default:
		t = s.compute(c.sitesAmong(c.free(n)), lasts, n)[0]
	}
	s.tablesFor(lasts)[n] = t
	return t
}

// compute puts some graphs in new tables over the given sites.
func (s *scheduler) compute(sites []node, lasts rate, graphs ...node) (tables []table) {
	l := s.newLoop(sites, lasts)
	for _, n := range graphs {
		t := s.newTable(sites, 0)
		l.store(t, l.root(n))
		tables = append(tables, t)
	}
	l.finish()
	return tables
}

// reduction passes a NaN at any site on.
func (s *scheduler) reduction(n node) table {
	others, lasts := s.c.sitesAmong(s.c.free(n)), s.lifetime(n)
	t := s.newTable(others, 0)
	l := s.newLoop(append(slices.Clone(others), n.Args[1]), lasts)
	x, sofar := l.value(n.Args[0]), l.load(t)
	start, joined := 0.0, l.Add(sofar, x)
	switch n.Bits {
	case maxOp:
		start, joined = math.Inf(-1), l.Select(l.IsNumber(x), l.Max(x, sofar), x)
	case minOp:
		start, joined = math.Inf(1), l.Select(l.IsNumber(x), l.Min(x, sofar), x)
	}
	l.store(t, joined)
	s.add(lasts, filling(t.first, s.c.sizeOf(others), start), 0, 0)
	l.finish()
	return t
}

// A pick is a subscript that is not simply a site variable.
type pick struct {
	place  node
	within span
	stride int
}

func (s *scheduler) element(n node) table {
	t := table{s.rowOf(n.Args[0]), map[node]int{}}
	var picks []pick
	stride := 1
	for i, within := range slices.Backward(s.c.shapes[n.Args[0]]) {
		if place := n.Args[1+i]; is(place, siteOp) {
			t.strides[place] += stride
		} else {
			picks = append(picks, pick{place, within, stride})
		}
		stride *= within.size()
	}
	if picks == nil {
		return t
	}
	return s.gather(n, t, picks)
}

func (s *scheduler) gather(n node, from table, picks []pick) table {
	sites := s.c.sitesAmong(s.c.free(n))
	tables := []table{s.newTable(sites, 0), from}
	isShared := true
	for _, p := range picks {
		tables = append(tables, s.tableOf(p.place))
		isShared = isShared && s.lifetime(p.place) == perBatch
	}
	work := simd.Lanes * s.c.sizeOf(sites)
	s.add(s.lifetime(n), gathering(s.walkOver(sites, tables), picks, isShared), work, work)
	return tables[0]
}

// band schedules a convolution. Its output varies slowest, which suits the next one of a separable kernel.
func (s *scheduler) band(n node) table {
	c, input, output, weights := s.c, n.Args[0], n.Args[1], n.Args[2]
	outputs, lasts := c.spanOf(weights.Args[2]), s.lifetime(n)
	if !is(output, siteOp) || c.free(input)&c.free(output) != 0 {
		site := c.unusedSite(outputs, c.free(n))
		whole := s.tableOf(c.outer(bandOp, input, site, weights))
		return s.gather(n, whole, []pick{{output, outputs, whole.strides[site]}})
	}
	body, along, others := input.Args[0], input.Args[1], c.sitesAmong(c.free(input))
	from := s.tableOf(body)
	if from.strides[along] != 1 {
		from = s.compute(append(slices.Clone(others), along), s.lifetime(body), body)[0]
	}
	to := s.newTable(append([]node{output}, others...), vector.BandBlock-1)
	products := 2 * c.sizeOf(others) * outputs.size()
	inputs := c.spanOf(along).size()
	apply := convolving(s.walkOver(others, []table{to, from}), s.kernel(weights), to.strides[output])
	s.add(lasts, apply, products*min(inputs, typicalKernel), products*inputs)
	return to
}

// walkOver returns the way through some tables, which become a pass's pointers.
func (s *scheduler) walkOver(sites []node, tables []table) (w walk) {
	for i, t := range tables {
		w.first[i] = t.first
	}
	for _, site := range sites {
		a := axis{count: s.c.spanOf(site).size()}
		for i, t := range tables {
			a.strides[i] = t.strides[site]
		}
		w.axes = append(w.axes, a)
	}
	return w
}

// begin starts a phase in which no table of a step is yet known.
func (s *scheduler) begin(phase *[]pass) { s.phase, s.current = phase, map[node]table{} }

// evaluate schedules the new values of some rows, and returns the passes that then put them in their places.
// So, as in a program, all is read before anything is stored.
func (s *scheduler) evaluate(values map[node]node) (stores []pass) {
	rows := slices.SortedFunc(maps.Keys(values), func(a, b node) int { return s.rowOf(baseOf(a)) - s.rowOf(baseOf(b)) })
	rows = slices.DeleteFunc(rows, func(row node) bool { return values[row] == row })
	var singles, singleValues []node
	for _, row := range rows {
		for _, n := range simd.Postorder(values[row]) {
			if is(n, inputOp) {
				s.shared[n.Args[0]] = true
			}
		}
	}
	for _, row := range rows {
		if !is(row, elementOp) {
			singles, singleValues = append(singles, row), append(singleValues, values[row])
			continue
		}
		sites := row.Args[1 : 1+len(s.c.shapes[row.Args[0]])]
		t := s.compute(sites, perStep, values[row])[0]
		if s.c.free(values[row]) == s.c.free(row) {
			s.current[values[row]] = t
		}
		stores = append(stores, copying(s.rowOf(row.Args[0]), t.first, s.c.sizeOf(sites)))
	}
	for i, t := range s.compute(nil, perStep, singleValues...) {
		stores = append(stores, copying(s.rowOf(singles[i]), t.first, 1))
	}
	return stores
}
