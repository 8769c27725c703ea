package posterior

import (
	"errors"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/expr"
)

// A Prior is a density over one coordinate of the unit cube.
type Prior struct {
	Mean, Variance float64
	shape          func(u float64) float64 // its logarithm, but for logMass; nil if it is uniform
	logMass        float64
}

// Uniform is the prior of a parameter that is given none.
var Uniform = Prior{Mean: 0.5, Variance: 1.0 / 12}

// impossible stands for the logarithm of zero, and stays a number in sums.
const impossible = -1e30

func logOf(x float64) float64 {
	if x <= 0 {
		return impossible
	}
	return exactmath.Log(x)
}

func normalShape(x, mean, sd float64) float64 {
	z := (float64(x) - mean) / sd
	return float64(-z * z / 2)
}

// shapes are the logarithms of densities, but for constants. Their arguments are as in a model file.
var shapes = map[string]func(x, a, b float64) float64{
	"normal":      normalShape,
	"lognormal":   func(x, a, b float64) float64 { return max(impossible, normalShape(logOf(x), a, b)-logOf(x)) },
	"exponential": func(x, mean, _ float64) float64 { return within(x, 0, math.Inf(1)) - x/mean },
	"uniform":     within,
	"gamma": func(x, shape, scale float64) float64 {
		return within(x, 0, math.Inf(1)) + float64((shape-1)*logOf(max(x, exactmath.Tiny))) - x/scale
	},
	"beta": func(x, a, b float64) float64 {
		rising := float64((a - 1) * logOf(max(x, exactmath.Tiny)))
		falling := float64((b - 1) * logOf(max(1-x, exactmath.Tiny)))
		return within(x, 0, 1) + rising + falling
	},
}

func within(x, low, high float64) float64 {
	if x < low || x > high {
		return impossible
	}
	return 0
}

// ParsePrior reads a distribution such as "normal(90, 30)", and cuts it off at a parameter's bounds.
func ParsePrior(text string, d parameters.Dimension) (Prior, error) {
	if text == "" {
		return Uniform, nil
	}
	parser, err := expr.NewParser(text)
	if err != nil {
		return Prior{}, err
	}
	call, err := parser.Expression()
	if err == nil && parser.Peek().Kind > expr.Newline {
		err = parser.Unexpected("the end")
	}
	if err != nil {
		return Prior{}, err
	}
	shape := shapes[call.Text]
	if !call.IsDraw() || shape == nil || call.Names() != nil {
		return Prior{}, errors.New(
			`give normal, lognormal, uniform, exponential, gamma or beta with numbers, as in "normal(90, 30)"`,
		)
	}
	var args []float64
	for _, arg := range call.Args {
		if err := arg.CheckPlain(); err != nil {
			return Prior{}, err
		}
		value, err := arg.Evaluate(1, func(*expr.Node) ([]float64, error) { return nil, nil })
		if err != nil {
			return Prior{}, err
		}
		args = append(args, value[0])
	}
	a, b := args[0], args[len(args)-1]
	if !call.IsCall("uniform") && !(b > 0) || call.IsCall("gamma", "beta") && !(a > 0) || math.IsNaN(a+b) {
		return Prior{}, errors.New("its spread, mean or shape must be above 0")
	}
	return newPrior(func(u float64) float64 { return shape(d.Value(u), a, b) })
}

// A prior is summed over priorPoints.
const priorPoints = 20_000

func priorPoint(i int) float64 { return (float64(i) + 0.5) / priorPoints }

func newPrior(shape func(u float64) float64) (Prior, error) {
	const leastPoints = 4 // the prior must span so many
	logs := make([]float64, priorPoints)
	for i := range logs {
		logs[i] = shape(priorPoint(i))
	}
	shares, logSum := exactmath.Normalised(logs)
	p := Prior{shape: shape, logMass: logSum - exactmath.Log(priorPoints)}
	for i, share := range shares {
		p.Mean += float64(share * priorPoint(i))
	}
	for i, share := range shares {
		p.Variance += float64(share * (priorPoint(i) - p.Mean) * (priorPoint(i) - p.Mean))
	}
	if logSum < impossible/2 || !(math.Sqrt(p.Variance)*priorPoints > leastPoints) {
		return p, errors.New(
			"it lies outside the bounds, or is far narrower than they are; change min and max, or fix the parameter",
		)
	}
	return p, nil
}

// Log returns the logarithm of the density.
func (p Prior) Log(u float64) float64 {
	if p.shape == nil {
		return within(u, 0, 1)
	}
	return within(u, 0, 1) + p.shape(max(0, min(1, u))) - p.logMass
}

// Allows reports whether the density is above zero.
func (p Prior) Allows(u float64) bool { return p.Log(u) > impossible/2 }
