package equations

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/kernel"
	"github.com/rtfit/rtfit/models/internal/tilt"
)

// A Model is a model file that is ready to run, from many goroutines at once.
type Model struct {
	*File   // with small arrays written out
	written *File
	plain   *programs // for parameters that all trials share

	lock         sync.Mutex
	machines     map[machineKey]*machine
	inputReaders map[machineKey]inputReader
	mixtures     field.Memo[*tilt.Mixture]
}

// keptMixtures is enough for the points that a search has under way at once.
const keptMixtures = 256

type machineKey struct {
	isa     simd.ISA
	varying string
	options
}

// A machine is a model's programs for one instruction set, with memory to run them in.
type machine struct {
	*programs
	options
	file                         *File
	prepare, start, step, expire simd.Kernel
	loops                        []simd.Kernel // of the schedule
	runs                         sync.Pool
}

// New parses, checks and compiles a model file. A mistake is an *expr.Error.
func New(source string) (*Model, error) {
	file, err := Parse(source)
	if err != nil {
		return nil, err
	}
	m := &Model{written: file, machines: map[machineKey]*machine{}}
	if m.File = file.unrolled(); m.File != nil {
		m.plain, err = compile(m.File, nil, options{})
	}
	if m.File == nil || err != nil { // what is too long when it is written out may do as loops
		m.File = file
		if m.plain, err = compile(file, nil, options{}); err != nil {
			return nil, err
		}
	}
	m.inputReaders = map[machineKey]inputReader{}
	m.mixtures.Most = keptMixtures
	return m, nil
}

func (m *Model) machineFor(key machineKey) (*machine, error) {
	key.isa = vector.Active().ISA()
	m.lock.Lock()
	defer m.lock.Unlock()
	if known := m.machines[key]; known != nil {
		return known, nil
	}
	p := m.plain
	if key != (machineKey{isa: key.isa}) {
		var err error
		if p, err = compile(m.File, strings.Fields(key.varying), key.options); err != nil {
			return nil, err
		}
	}
	made := &machine{programs: p, options: key.options, file: m.File}
	if p.schedule != nil {
		for _, program := range p.schedule.programs {
			made.loops = append(made.loops, simd.Compile(program, key.isa))
		}
	} else {
		made.prepare = simd.Compile(p.prepare, simd.Interpreted)
		made.start = simd.Compile(p.start, key.isa)
	}
	if p.step != nil {
		made.step = simd.Compile(p.step, key.isa)
		made.expire = simd.Compile(p.expire, key.isa)
	}
	m.machines[key] = made
	return made, nil
}

func varyingIn(batch *kernel.Batch) []string { return slices.Sorted(maps.Keys(batch.Varying)) }

func (m *Model) machineOf(batch *kernel.Batch) (*machine, error) {
	if most := m.longestDeadline(); m.Step > 0 && !(m.deadlineOf(batch) <= most) {
		return nil, fmt.Errorf(
			"steps of %g ms cannot reach beyond %g ms, and %g ms are needed; lengthen the step", m.Step, most,
			batch.Deadline,
		)
	}
	canTilt := len(m.plain.tiltedDraws)+m.plain.noises > 0
	return m.machineFor(machineKey{
		varying: strings.Join(varyingIn(batch), " "),
		options: options{uncorrected: batch.Uncorrected, tilted: batch.Tilted && canTilt},
	})
}

func (m *machine) begin(batch *kernel.Batch) *run {
	r, _ := m.runs.Get().(*run)
	if r == nil {
		r = newRun(m)
	}
	r.begin(batch)
	return r
}

// Simulate sets the outcomes of every trial in the batch, and counts the faulty ones.
func (m *Model) Simulate(batch *kernel.Batch) error {
	made, err := m.machineOf(batch)
	if err != nil {
		return err
	}
	m.StartCarried(batch)
	defer m.wrap(batch)
	defer m.omit(batch)
	if made.schedule != nil {
		return made.beginStepwise(batch).simulate()
	}
	r := made.begin(batch)
	defer r.release()
	if !r.tilted {
		r.simulate()
		return nil
	}
	mixture, err := m.mixture(r)
	if err != nil {
		return err
	}
	r.tiltBy(mixture.Chooser(batch.Seed, batch.First))
	r.simulate()
	r.ledger.Weigh(mixture, batch)
	return nil
}

// givesUp reports whether the deadline cuts trials short. Without events, it is every trial's length.
func (f *File) givesUp() bool { return f.events != nil }

func (m *Model) longestDeadline() float64 {
	steps := float64(maxSteps)
	if s := m.plain.schedule; s != nil {
		steps = min(steps, maxWork/s.mostWork)
	}
	return max(m.Deadline, steps*m.Step)
}

// deadlineOf returns the time, in ms, at which a batch's trials are ended.
func (f *File) deadlineOf(batch *kernel.Batch) float64 {
	if f.givesUp() {
		return max(f.Deadline, batch.Deadline)
	}
	return f.Deadline
}

// defaultBatch returns so many trials at the default conditions.
func (f *File) defaultBatch(params []float64, trials int) *kernel.Batch {
	batch := &kernel.Batch{
		Params: map[string]float64{}, Conditions: map[string][]float64{}, Outcomes: map[string][]float64{},
		Trials: trials,
	}
	for i, d := range f.Parameters {
		batch.Params[d.Name] = params[i]
	}
	for _, d := range f.Conditions {
		batch.Conditions[d.Name] = slices.Repeat([]float64{d.Usual()}, trials)
	}
	for _, d := range f.Outcomes {
		batch.Outcomes[d.Name] = make([]float64, trials)
	}
	f.StartCarried(batch)
	return batch
}

// What a trial is taken to cost, in microseconds. Batches are cut by it, so it must not be timed.
const (
	costATrial, costADeviate, costAnOperation = 0.02, 0.001, 1e-5
	operationsANoise                          = 20
	typicalDuration                           = 500 // ms
)

// Plan says what a trial costs, and when it is given up.
func (m *Model) Plan(batch *kernel.Batch) (kernel.Plan, error) {
	p := m.plain
	cost := costATrial + float64(costADeviate*float64(p.deviates))
	if m.Step > 0 {
		operations := float64(p.operationsAStep + operationsANoise*p.deviatesAStep)
		cost += float64(costAnOperation * operations * (min(typicalDuration, m.Deadline) / m.Step))
	}
	cost += m.costOfNews(batch)
	plan := kernel.Plan{Cost: cost, NoiseFree: p.deviates+p.deviatesAStep == 0 && m.omissions == nil}
	if m.givesUp() {
		plan.Deadline = m.deadlineOf(batch)
	}
	return plan, nil
}

// Remarks lists what a user should know of how the model is simulated.
func (m *Model) Remarks() []string {
	return slices.Concat(m.plain.remarks, m.written.doubts(), m.circleRemarks())
}
