package equations

import (
	"math"
	"slices"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
)

const (
	// negligible is the share of a site's greatest weight below which another is taken as 0. It is that weight's
	// own rounding, and ends a Gaussian at 5.7 SDs.
	negligible = 1e-7
	// A kernel is taken as a Gaussian if it is within this share of its height of one. That includes one that is
	// cut off at 5 SDs.
	gaussianWithin = 4e-6
	// keptWeights bounds the memory of one kernel's recent values, at 64 MB.
	keptWeights, mostKeptKernels = 1 << 24, 64
)

// A convolution is one band, or two that lead through a coarse field.
type convolution struct {
	bands  []*vector.Band
	coarse []vector.Row
}

func (k *convolution) apply(out []vector.Row, stride int, in []vector.Row) {
	if len(k.bands) == 2 {
		k.bands[0].Apply(k.coarse, 1, in)
		in = k.coarse
	}
	k.bands[len(k.bands)-1].Apply(out, stride, in)
}

// The pointers of a kernel's program. Its lanes are sites of output, and it loops over those of input.
const kernelRows, kernelInputs, kernelOutputs, kernelWeights = 0, 1, 2, 3

// A kernelMaker works out a kernel, once for each set of the numbers that it reads.
type kernelMaker struct {
	program         int
	reads           []int // rows
	inputRows       int
	inputs, outputs span
	known           field.Memo[[]*vector.Band]
}

// kernel schedules the making of a weightsOp, and returns its number.
func (s *scheduler) kernel(weights node) int {
	if number, has := s.kernelOf[weights]; has {
		return number
	}
	c, input, output := s.c, weights.Args[1], weights.Args[2]
	k := &kernelMaker{inputRows: s.tableOf(input).first, inputs: c.spanOf(input), outputs: c.spanOf(output)}
	k.known.Most = min(mostKeptKernels, keptWeights/(k.inputs.size()*k.outputs.size()))
	var b simd.Builder
	read := func(n node) node {
		k.reads = append(k.reads, s.tableOf(n).first)
		return b.Load(simd.Address{Pointer: kernelRows, Offset: s.tableOf(n).first * simd.RowBytes})
	}
	done := map[node]node{
		nil: nil, input: b.Load(simd.Address{Pointer: kernelInputs}),
		output: b.Load(simd.Address{Pointer: kernelOutputs}),
	}
	var value func(n node) node
	value = func(n node) node {
		switch _, has := done[n]; {
		case has:
		case c.free(n) != 0 || c.rate(n) == never:
			done[n] = copyInto(&b, n, value)
		case n.Op.IsMask():
			done[n] = b.Less(b.Int(0), read(c.number(n)))
		default:
			done[n] = read(n)
		}
		return done[n]
	}
	store := simd.Store{To: simd.Address{Pointer: kernelWeights}, Value: value(weights.Args[0])}
	k.program = s.addProgram(&simd.Program{
		Groups: 1, Stores: []simd.Store{store},
		Pointers: []simd.Pointer{kernelInputs: {Stride: simd.RowBytes}, kernelWeights: {Stride: simd.RowBytes}},
	})
	number := s.kernels
	s.kernels++
	s.kernelOf[weights] = number
	s.add(perBatch, func(w *workspace) { k.set(&w.kernels[number], w) }, 0, 0)
	return number
}

func (k *kernelMaker) set(to *convolution, w *workspace) {
	var read []float64
	for _, row := range k.reads {
		read = append(read, float64(w.rows[row][0]))
	}
	to.bands = k.known.Get(func() []*vector.Band { return k.bandsOf(k.weights(w)) }, read)
	if len(to.bands) == 2 && len(to.coarse) < to.bands[0].Outputs() {
		to.coarse = alignedRows(to.bands[0].Outputs())
	}
}

// weights returns the kernel by output and then by input.
func (k *kernelMaker) weights(w *workspace) (all [][]float32) {
	outputs, results := alignedRows(1), alignedRows(k.inputs.size())
	args := simd.Args{
		kernelRows: unsafe.Pointer(&w.rows[0]), kernelInputs: unsafe.Pointer(&w.rows[k.inputRows]),
		kernelOutputs: unsafe.Pointer(&outputs[0]), kernelWeights: unsafe.Pointer(&results[0]),
	}
	for sites := range slices.Chunk(k.outputs.numbers(), simd.Lanes) {
		for lane, site := range sites {
			outputs[0][lane] = float32(site)
		}
		w.code[k.program].Run(&args, k.inputs.size())
		for lane := range sites {
			row := make([]float32, k.inputs.size())
			for input := range row {
				row[input] = results[input][lane]
			}
			all = append(all, row)
		}
	}
	return all
}

func (k *kernelMaker) bandsOf(weights [][]float32) []*vector.Band {
	if height, sigma, is := gaussianIn(weights); is {
		if pair, isWide := field.CoarseBands(len(weights), height, sigma); isWide {
			return pair[:]
		}
	}
	least := make([]float64, len(weights))
	for output, row := range weights {
		least[output] = negligible * float64(max(slices.Max(row), -slices.Min(row)))
	}
	return []*vector.Band{vector.NewBand(k.outputs.size(), k.inputs.size(), func(output, input int) float64 {
		if weight := float64(weights[output][input]); !(math.Abs(weight) < least[output]) {
			return weight
		}
		return 0
	})}
}

// gaussianIn reports whether a kernel is a Gaussian of the distance between sites. Its SD is read off where it
// has fallen by half.
func gaussianIn(weights [][]float32) (height, sigma float64, is bool) {
	first := weights[0]
	half := slices.IndexFunc(first, func(w float32) bool { return w/first[0] <= 0.5 })
	if len(first) != len(weights) || half < 1 || !(first[half]/first[0] > 0) {
		return 0, 0, false
	}
	height = float64(first[0])
	sigma = float64(half) / math.Sqrt(-2*exactmath.Log(float64(first[half])/height))
	bump := field.Bump(len(first), 0, sigma)
	for output, row := range weights {
		for input, w := range row {
			if !(math.Abs(float64(w)/height-bump[max(output-input, input-output)]) <= gaussianWithin) {
				return 0, 0, false
			}
		}
	}
	return height, sigma, true
}
