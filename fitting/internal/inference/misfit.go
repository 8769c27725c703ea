package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// boundMargin is the share of its range within which a parameter counts as being at its bound.
const boundMargin = 0.002

// The linearised fit holds only nearby, so it may explain away no more than chance would leave to
// be explained: chi-square on k degrees of freedom exceeds 10 + 2k in under one case in a thousand.
const mostRemovable, mostRemovablePerParameter = 10, 2

// pDigits are more than are ever reported, and fewer than differ between processors.
const pDigits = 4

// IsAtBound reports whether a coordinate is at a face of the cube.
func IsAtBound(u float64) bool { return !(u > boundMargin && u < 1-boundMargin) }

func interior(at search.Point) (dimensions []int) {
	for i, u := range at {
		if !IsAtBound(u) {
			dimensions = append(dimensions, i)
		}
	}
	return dimensions
}

// A Test asks whether the misfit is more than sampling explains.
type Test struct {
	ChiSquare float64
	DF        int
	P         float64
}

// NewTest returns the test of a statistic that is chi-square distributed if the model is true.
func NewTest(chiSquare float64, df int) *Test {
	p := distuv.ChiSquared{K: float64(df)}.Survival(chiSquare)
	return &Test{ChiSquare: chiSquare, DF: df, P: exactmath.Rounded(p, pDigits)}
}

// Tested returns the fit in the errors by which it is judged.
func (lin Linearised) Tested() Judged {
	tested := lin.surface.Objective.Tested(lin.fresh)
	return Judged{lin.withErrors(tested), tested}
}

// A Judged fit is one that is linearised for its test.
type Judged struct {
	Linearised
	tested objective.Tested
}

// Test returns the test of fit, or nil if no degree of freedom is left. The part of the misfit that a
// change of the parameters could remove is taken out. If the model is true, the rest is chi-square
// distributed (Newey 1985). A parameter at its bound is not free to do so, and costs no degree of freedom.
func (j Judged) Test(lost float64) *Test {
	whole, score, information := j.chiSquare(interior(j.best))
	removable, rank := removableOf(score, information)
	return testOf(lost+whole, lost+whole-removable, rank, j.tested.NumObservations())
}

// removableOf returns the chi-square that a change of the parameters could remove, and in how many directions.
func removableOf(score []float64, information exactmath.Matrix) (removable float64, rank int) {
	const negligible = 1e-10 // of the largest eigenvalue; such a direction moves nothing, and costs none either
	eigenvalues, directions := information.Eigen()
	for k, along := range directions.Apply(score) {
		if eigenvalues[k] > negligible*slices.Max(eigenvalues) {
			removable += along * along / eigenvalues[k]
			rank++
		}
	}
	return removable, rank
}

// FirstEditionTest is Test with a degree of freedom for every parameter, however little it moves.
func (j Judged) FirstEditionTest() *Test {
	whole, score, information := j.chiSquare(interior(j.best))
	inverse := information.Map(func(x float64) float64 { return 1 / (max(0, x) + priorPrecision) })
	return testOf(whole, whole-exactmath.Dot(score, inverse.Apply(score)), len(score), j.tested.NumObservations())
}

func testOf(whole, rest float64, removed, errors int) *Test {
	df := errors - removed
	if df < 1 {
		return nil
	}
	return NewTest(max(0, rest, whole-float64(mostRemovable+mostRemovablePerParameter*removed)), df)
}

// A Miss is one error, in units of its own SD. It is positive where the model has more than the data.
type Miss struct {
	Cells  []int
	Aspect string
	Z      float64
}

// Misses returns all of a comparison's errors, for a model that was simulated as given.
func Misses(tested objective.Tested, simulated []design.Summary) (misses []Miss) {
	if moments, is := tested.(*objective.Moments); is {
		tested = moments.Unmixed()
	}
	for block, errors := range tested.Errors(simulated, simulated) {
		cells, aspects := tested.Describe(block)
		covariance := tested.Covariance(block, int(simulated[cells[0]][design.Trials]))
		for i, e := range errors {
			misses = append(misses, Miss{cells, aspects[i], e / math.Sqrt(covariance.Variance(i))})
		}
	}
	return misses
}

// Misses returns those behind the test.
func (j Judged) Misses() []Miss { return Misses(j.tested, j.fresh) }

// ChiSquare returns the misfit in units of the errors' covariance.
func (lin Linearised) ChiSquare() float64 {
	whole, _, _ := lin.chiSquare(nil)
	return whole
}

// chiSquare returns the misfit, with its score and its information in the given dimensions.
func (lin Linearised) chiSquare(dimensions []int) (whole float64, score []float64, information exactmath.Matrix) {
	rows := exactmath.Matrix{slices.Concat(lin.errors...)}
	for _, i := range dimensions {
		rows = append(rows, lin.jacobian[i])
	}
	trials := surface.CheckParts * lin.surface.Budget.Check
	precision := func(block int) objective.Covariance {
		return lin.of.Covariance(block, trials).Inverse()
	}
	products := lin.weighted(rows, precision).TimesTransposed(rows)
	for _, row := range products[1:] {
		information = append(information, row[1:])
	}
	return products[0][0], products[0][1:], information
}
