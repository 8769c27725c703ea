package expr

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Evaluate returns the expression's value in each of so many rows. The columns are those of its
// names, and of anything else that leaf takes on itself; leaf returns nil to decline a call.
//
// NaN is the missing value. Arithmetic passes it on, and a comparison with it is 0, but for !=.
func (n *Node) Evaluate(rows int, leaf func(*Node) ([]float64, error)) ([]float64, error) {
	switch n.Kind {
	case Number:
		return slices.Repeat([]float64{n.Number}, rows), nil
	case None:
		return slices.Repeat([]float64{math.NaN()}, rows), nil
	}
	column, err := leaf(n)
	if err != nil || column != nil || n.Kind == Name {
		return slices.Clone(column), err
	}
	if n.Kind == Text {
		return nil, n.Pos.Errorf("text cannot be used here; compare it with a column, as in side == '%s'", n.Text)
	}
	args := make([][]float64, len(n.Args))
	for i, arg := range n.Args {
		if args[i], err = arg.Evaluate(rows, leaf); err != nil {
			return nil, err
		}
	}
	return Apply(n.Text, args), nil
}

// Apply calls a function or an operator on columns, and overwrites the first with the result.
func Apply(name string, args [][]float64) []float64 {
	result := args[0]
	switch one, two := unary[name], binary[name]; {
	case one != nil:
		for row, x := range result {
			result[row] = one(x)
		}
	case two != nil:
		for _, next := range args[1:] {
			for row, x := range result {
				result[row] = two(x, next[row])
			}
		}
	default: // if
		for row, test := range result {
			result[row] = args[2][row]
			if IsTrue(test) {
				result[row] = args[1][row]
			}
		}
	}
	return result
}

// Unary returns the function or operator of one argument with that name, or nil.
func Unary(name string) func(x float64) float64 { return unary[name] }

// Binary is Unary for two arguments.
func Binary(name string) func(a, b float64) float64 { return binary[name] }

// IsTrue reports whether a value is neither 0 nor missing.
func IsTrue(x float64) bool { return x > 0 || x < 0 }

// Truth is 1 or 0.
func Truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

var unary = map[string]func(x float64) float64{
	Negate:    func(x float64) float64 { return -x },
	"not":     func(x float64) float64 { return Truth(!IsTrue(x)) },
	"missing": func(x float64) float64 { return Truth(math.IsNaN(x)) },
	"abs":     math.Abs,
	"sqrt":    math.Sqrt,
	"floor":   math.Floor,
	"exp":     exactmath.Exp,
	"log":     exactmath.Log,
	"tanh":    func(x float64) float64 { return 1 - 2/(exactmath.Exp(2*x)+1) },
	"sin":     exactmath.Sin,
	"cos":     func(x float64) float64 { return exactmath.Sin(x + math.Pi/2) },
	"normcdf": exactmath.NormalCDF,
}

var binary = map[string]func(a, b float64) float64{
	"+":   func(a, b float64) float64 { return a + b },
	"-":   func(a, b float64) float64 { return a - b },
	"*":   func(a, b float64) float64 { return a * b },
	"/":   func(a, b float64) float64 { return a / b },
	"^":   power,
	"<":   func(a, b float64) float64 { return Truth(a < b) },
	"<=":  func(a, b float64) float64 { return Truth(a <= b) },
	">":   func(a, b float64) float64 { return Truth(a > b) },
	">=":  func(a, b float64) float64 { return Truth(a >= b) },
	"==":  func(a, b float64) float64 { return Truth(a == b) },
	"!=":  func(a, b float64) float64 { return Truth(a != b) },
	"and": func(a, b float64) float64 { return Truth(IsTrue(a) && IsTrue(b)) },
	"or":  func(a, b float64) float64 { return Truth(IsTrue(a) || IsTrue(b)) },
	"min": math.Min,
	"max": math.Max,

	"atan2": exactmath.Atan2,
	"mod":   func(a, b float64) float64 { return a - float64(b*math.Floor(a/b)) },
}

// MostWholePower is the largest whole exponent that is taken by multiplying, and so allows a negative base.
const MostWholePower = 64

func power(base, exponent float64) float64 {
	if exponent != math.Trunc(exponent) || math.Abs(exponent) > MostWholePower {
		return exactmath.Pow(base, exponent)
	}
	product := 1.0
	for range int(math.Abs(exponent)) {
		product *= base
	}
	if exponent < 0 {
		return 1 / product
	}
	return product
}
