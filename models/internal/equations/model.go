package equations

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A Model is a model file that is ready to run, from many goroutines at once.
type Model struct {
	*File
	plain *programs // for parameters that all trials share

	lock     sync.Mutex
	machines map[machineKey]*machine
}

type machineKey struct {
	isa     simd.ISA
	varying string
}

// A machine is a model's programs for one instruction set, with memory to run them in.
type machine struct {
	*programs
	file                         *File
	prepare, start, step, expire simd.Kernel
	runs                         sync.Pool
}

// New parses, checks and compiles a model file. A mistake is an *expr.Error.
func New(source string) (*Model, error) {
	file, err := Parse(source)
	if err != nil {
		return nil, err
	}
	plain, err := compile(file, nil)
	if err != nil {
		return nil, err
	}
	return &Model{File: file, plain: plain, machines: map[machineKey]*machine{}}, nil
}

func (m *Model) machineFor(batch *kernel.Batch) (*machine, error) {
	varying := slices.Sorted(maps.Keys(batch.Varying))
	key := machineKey{vector.Active().ISA(), strings.Join(varying, " ")}
	m.lock.Lock()
	defer m.lock.Unlock()
	if known := m.machines[key]; known != nil {
		return known, nil
	}
	p := m.plain
	if len(varying) > 0 {
		var err error
		if p, err = compile(m.File, varying); err != nil {
			return nil, err
		}
	}
	made := &machine{
		programs: p,
		file:     m.File,
		prepare:  simd.Compile(p.prepare, simd.Interpreted),
		start:    simd.Compile(p.start, key.isa),
	}
	if p.step != nil {
		made.step = simd.Compile(p.step, key.isa)
		made.expire = simd.Compile(p.expire, key.isa)
	}
	m.machines[key] = made
	return made, nil
}

func (m *Model) begin(batch *kernel.Batch) (*run, error) {
	made, err := m.machineFor(batch)
	if err != nil {
		return nil, err
	}
	r, _ := made.runs.Get().(*run)
	if r == nil {
		r = newRun(made)
	}
	r.begin(batch)
	return r, nil
}

// Simulate sets the outcomes of every trial in the batch, and counts the faulty ones.
func (m *Model) Simulate(batch *kernel.Batch) error {
	r, err := m.begin(batch)
	if err != nil {
		return err
	}
	defer r.release()
	if m.Step == 0 {
		r.withoutSteps()
		return nil
	}
	for r.fill(); r.busy != 0; {
		r.advance(r.nextChunk())
	}
	return nil
}

// Trace follows the states of the batch's first trial.
func (m *Model) Trace(batch *kernel.Batch) (kernel.Trace, error) {
	if m.Step == 0 || m.states == nil {
		return kernel.Trace{}, errors.New("the model has no states that change in time, so there is nothing to trace")
	}
	one := *batch
	one.Trials = 1
	r, err := m.begin(&one)
	if err != nil {
		return kernel.Trace{}, err
	}
	defer r.release()
	var trace kernel.Trace
	for _, s := range m.states {
		trace.Series = append(trace.Series, kernel.Series{Name: s.name})
	}
	for r.fill(); ; r.advance(1) {
		trace.Times = append(trace.Times, float64(r.now)*r.stepMs)
		for i, row := range r.stateRows {
			trace.Series[i].Values = append(trace.Series[i].Values, []float64{float64(r.lanes[row][0])})
		}
		if r.busy == 0 {
			return trace, nil
		}
	}
}

// What a trial is taken to cost, in microseconds. Batches are cut by it, so it must not be timed.
const (
	costATrial, costADeviate, costAnOperation = 0.02, 0.001, 1e-5
	operationsANoise                          = 20
	typicalDuration                           = 500 // ms
)

// Plan says what a trial costs.
func (m *Model) Plan(*kernel.Batch) (kernel.Plan, error) {
	p := m.plain
	cost := costATrial + float64(costADeviate*float64(p.deviates))
	if m.Step > 0 {
		operations := float64(p.operationsAStep + operationsANoise*p.noises)
		cost += float64(costAnOperation * operations * (min(typicalDuration, m.Deadline) / m.Step))
	}
	return kernel.Plan{Cost: cost, NoiseFree: p.deviates+p.noises == 0}, nil
}

// Remarks lists what a user should know of how the model is simulated.
func (m *Model) Remarks() []string { return m.plain.remarks }
