package simd

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/cpu"
)

func native() (sets []ISA) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		sets = append(sets, AVX512)
	}
	if cpu.X86.HasAVX2 {
		sets = append(sets, AVX2)
	}
	if runtime.GOARCH == "arm64" {
		sets = append(sets, NEON)
	}
	return sets
}

// The memory of a random program: rows that it carries along, rows that it moves through, and shared rows.
const (
	carriedRows, iterations = 12, 3
	groupRows               = 700 // so that some offsets are too long for one NEON instruction
)

var randomPointers = []Pointer{
	{GroupStride: groupRows * RowBytes},
	{GroupStride: groupRows * RowBytes, Stride: 2 * RowBytes},
	{Shared: true},
}

// randomProgram keeps many values and masks alive if it is large, so that registers spill.
func randomProgram(random *rand.Rand, size int, lookups bool) *Program {
	var b Builder
	p := &Program{Groups: 1 << random.IntN(3), Pointers: randomPointers}
	numbers := []*Node{
		b.Float(0), b.Float(1.5), b.Splat(Address{2, 4}), b.Load(Address{2, RowBytes}), b.Load(Address{1, 0}),
	}
	for i := range carriedRows {
		numbers = append(numbers, b.Load(Address{0, i * RowBytes}))
	}
	masks := []*Node{b.Less(numbers[4], numbers[5])}
	number := func() *Node { return numbers[random.IntN(len(numbers))] }
	mask := func() *Node { return masks[random.IntN(len(masks))] }
	bits := func() *Node { return b.Clamp(number(), -1e9, 1e9) } // of no NaN
	for range size {
		op := OpLookup + Op(random.IntN(int(OpWithout-OpLookup)+1))
		switch {
		case op >= OpBoth:
			masks = append(masks, b.Do(op, mask(), mask()))
		case op >= OpLess:
			masks = append(masks, b.Do(op, number(), number()))
		case op == OpKeep:
			numbers = append(numbers, b.Keep(mask(), number()))
		case op == OpSelect:
			numbers = append(numbers, b.Select(mask(), number(), number()))
		case op >= OpShiftLeft:
			shifted := b.Make(Node{Op: op, Args: [3]*Node{bits()}, Bits: 1 + random.Uint32N(31)})
			numbers = append(numbers, b.Do(OpToFloat, shifted))
		case op >= OpToFloat:
			numbers = append(numbers, b.Do(OpToFloat, b.Do(max(op, OpAddInt), bits(), bits())))
		case op == OpSqrt:
			numbers = append(numbers, b.Sqrt(b.Abs(number())))
		case op >= OpAdd:
			numbers = append(numbers, b.Do(op, number(), number()))
		case lookups:
			numbers = append(numbers, b.Lookup(Address{2, 2 * RowBytes}, bits()))
		}
	}
	sum := number()
	for range size / 4 {
		sum = b.Add(sum, b.Keep(mask(), b.Clamp(number(), -9, 9)))
	}
	p.Stores = []Store{{Address{1, RowBytes}, sum}}
	trigger := b.Truth(false)
	for range random.IntN(4) {
		p.Triggers = append(p.Triggers, b.Both(mask(), b.Less(b.Float(2.5), numbers[4])))
		trigger = b.Either(trigger, p.Triggers[len(p.Triggers)-1])
	}
	for i := range random.IntN(carriedRows) {
		usual := Store{Address{0, i * RowBytes}, number()}
		p.Stores = append(p.Stores, usual)
		if p.Triggers != nil && i%2 == 0 {
			p.RareStores = append(p.RareStores, Store{usual.To, b.Select(trigger, number(), usual.Value)})
		}
	}
	p.After = []Store{{Address{0, carriedRows * RowBytes}, mask()}, {Address{0, 0}, number()}}
	return p
}

// outcome runs a kernel on seeded memory, and returns that memory with one NaN for all.
func outcome(p *Program, kernel Kernel, seed uint64) (all []uint32) {
	random := rand.New(rand.NewPCG(seed, 1))
	special := []float64{0, math.Copysign(0, -1), math.NaN(), math.Inf(1), 1e-40}
	var args Args
	memory := make([][]row, len(p.Pointers))
	for i := range memory {
		memory[i] = make([]row, 4*groupRows)
		args[i] = unsafe.Pointer(&memory[i][0])
		for r := range 4 * 16 {
			for lane := range Lanes {
				x := 2 * random.NormFloat64()
				if random.IntN(30) == 0 {
					x = special[random.IntN(len(special))]
				}
				memory[i][r/16*groupRows+r%16][lane] = math.Float32bits(float32(x))
			}
		}
	}
	memory[2][1] = row(slices.Repeat(memory[2][1][:1], Lanes))
	kernel.Run(&args, iterations)
	for group := range p.Groups {
		marks := &memory[0][group*groupRows+carriedRows]
		*marks = row{uint32(kernel.Marked(marks))}
		for _, r := range slices.Concat(memory[0][group*groupRows:][:16], memory[1][group*groupRows:][:16]) {
			for lane, x := range floats(&r) {
				if math.IsNaN(float64(x)) {
					r[lane] = 1
				}
			}
			all = append(all, r[:]...)
		}
	}
	return all
}

func TestEveryBackEndGivesTheInterpretersBits(t *testing.T) {
	for _, isa := range native() {
		spilling := 0
		for seed := range uint64(120) {
			size := []int{3, 10, 40, 300}[seed%4]
			p := randomProgram(rand.New(rand.NewPCG(seed, 0)), size, isa == NEON)
			kernel, err := load(p, isa)
			if err != nil {
				t.Fatal(err)
			}
			if kernel.spills != nil {
				spilling++
			}
			if !slices.Equal(outcome(p, kernel, seed), outcome(p, newInterpreter(p), seed)) {
				t.Fatalf("program %d gives other bits on instruction set %d", seed, isa)
			}
		}
		if spilling < 20 {
			t.Errorf("only %d programs spill on instruction set %d", spilling, isa)
		}
	}
}

func TestTheFunctionsAreAsGoodAsFloat32(t *testing.T) {
	var b Builder
	for name, c := range map[string]struct {
		ours      func(*Node) *Node
		exact     func(float64) float64
		low, high float64
		floor     float64 // below which the error is absolute
	}{
		"exp":     {b.Exp, math.Exp, -85, 87, 0},
		"log":     {b.Log, math.Log, 1e-3, 40, 1e-3},
		"sin":     {b.Sin, math.Sin, -100, 100, 1},
		"tanh":    {b.Tanh, math.Tanh, -60, 60, 1},
		"normcdf": {b.NormalCDF, func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }, -7, 7, 1},
	} {
		at := func(x float64) float64 { return float64(math.Float32frombits(c.ours(b.Float(x)).Bits)) }
		for i := range 2000 {
			x := float64(float32(c.low + (c.high-c.low)*float64(i)/2000))
			if want := c.exact(x); !(math.Abs(at(x)-want) <= 5e-7*max(c.floor, math.Abs(want))) {
				t.Fatalf("%s(%v) = %v, want %v", name, x, at(x), want)
			}
		}
		for _, x := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			if got, want := fmt.Sprint(at(x)), fmt.Sprint(c.exact(x)); got != want {
				t.Errorf("%s(%v) = %s, want %s", name, x, got, want)
			}
		}
	}
}

func TestCodeIsNeverWritableAndIsFreedWithItsKernel(t *testing.T) {
	for _, isa := range native() {
		kernel := Compile(randomProgram(rand.New(rand.NewPCG(1, 0)), 10, false), isa)
		if maps, _ := os.ReadFile("/proc/self/maps"); MappedBytes() == 0 || bytes.Contains(maps, []byte("rwx")) {
			t.Errorf("%d bytes are mapped, among:\n%s", MappedBytes(), maps)
		}
		runtime.KeepAlive(kernel)
	}
	for tries := 0; MappedBytes() > 0; tries++ {
		if tries == 10_000 {
			t.Fatalf("%d bytes stay mapped", MappedBytes())
		}
		runtime.GC()
	}
}

func TestWhereExecutableMemoryIsRefusedProgramsAreInterpreted(t *testing.T) {
	defer func() { makeExecutable = mapExecutable }()
	makeExecutable = func([]byte) (unsafe.Pointer, func(), error) { return nil, nil, os.ErrPermission }
	_, interpreted := Compile(randomProgram(rand.New(rand.NewPCG(1, 0)), 10, false), AVX2).(*interpreter)
	if !interpreted || !errors.Is(Refusal(), os.ErrPermission) {
		t.Errorf("interpreted: %v; the refusal is %v", interpreted, Refusal())
	}
}

func TestAtan2AndRound(t *testing.T) {
	var b Builder
	value := func(n *Node) float64 { return float64(math.Float32frombits(n.Bits)) }
	for angle := -3.14; angle < 3.14; angle += 0.01 {
		if got := value(b.Atan2(b.Float(7*math.Sin(angle)), b.Float(7*math.Cos(angle)))); math.Abs(got-angle) > 5e-7 {
			t.Errorf("the angle %g comes back as %g", angle, got)
		}
	}
	for x := -3.0; x < 3; x += 0.25 {
		if got := value(b.Round(b.Float(x))); got != math.Floor(x+0.5) {
			t.Errorf("%g rounds to %g", x, got)
		}
	}
}
