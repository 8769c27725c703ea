package hierarchy

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A guide is a normal likelihood like a subject's own: its gradient is pull - precision * values. Only the speed of a
// chain depends on how like it is.
type guide struct {
	centre, pull []float64
	precision    exactmath.Matrix
}

// gradientMoments returns those of some points, each with the gradient there after it.
func gradientMoments(log posterior.LogDensity, points [][]float64) posterior.Normal {
	const step = 1e-6
	var joined [][]float64
	for _, at := range points {
		here, both := log(at), slices.Clone(at)
		for k, x := range at {
			inwards := math.Copysign(step, 0.5-x)
			both[k] += inwards
			both = append(both, (log(both[:len(at)])-here)/inwards)
			both[k] = x
		}
		joined = append(joined, both)
	}
	return posterior.MomentsOf(joined)
}

// newGuide regresses the gradient on the point, and leaves out any direction in which the likelihood is convex.
func newGuide(moments posterior.Normal) guide {
	size := len(moments.Mean) / 2
	var spread, crossed exactmath.Matrix
	for i := range size {
		spread = append(spread, moments.Covariance[i][:size])
		crossed = append(crossed, moments.Covariance[size+i][:size])
	}
	root := spread.Map(func(x float64) float64 { return math.Sqrt(max(x, leastVariance)) })
	inverse := spread.Map(func(x float64) float64 { return 1 / math.Sqrt(max(x, leastVariance)) })
	whitened := root.TimesTransposed(inverse.TimesTransposed(crossed))
	concave := whitened.Plus(1, whitened.Transposed()).Map(func(x float64) float64 { return max(0, -x/2) })
	g := guide{centre: moments.Mean[:size], precision: inverse.TimesTransposed(concave).TimesTransposed(inverse)}
	g.pull = exactmath.AddScaled(moments.Mean[size:], 1, g.precision.Apply(g.centre))
	return g
}

// leastVariance keeps a direction in which no point differs from dividing by zero.
const leastVariance = 1e-16

// A margin is the group's distribution of one of a subject's values. Near the guide's centre,
// value = offset + slope * deviate.
type margin struct {
	posterior.CutNormal
	offset, slope float64
}

func (m *margin) isShared() bool { return m.SD == 0 }

func (m *margin) linearise(at float64) {
	const farthest = 2.5
	m.offset, m.slope = m.Location, m.SD
	if m.IsWhole() {
		return
	}
	deviate := m.Deviate(at)
	if math.Abs(deviate) > farthest {
		deviate = math.Copysign(farthest, deviate)
		at = m.Value(deviate)
	}
	m.slope = exactmath.Exp(-m.LogStretch(at, deviate))
	m.offset = at - float64(m.slope*deviate)
}

// A member is a subject at one state of a chain. Its values have three forms: as they are; as deviates from the
// group; and as errors, which are the deviates standardised by their posterior under the guide.
type member struct {
	margins          []margin
	copula           *copula
	values, deviates []float64
	errors           []float64
	// The deviates' posterior has the precision factor * factorᵀ, and errors = factorᵀ * deviates - shift.
	factor exactmath.Matrix
	shift  []float64

	logLikelihood, logCopula, logRoot float64
	// logStretch is that of the deviates by the values.
	logStretch []float64
}

func newMember(size int) *member {
	m := &member{margins: make([]margin, size), factor: exactmath.NewMatrix(size, size)}
	for _, own := range []*[]float64{&m.values, &m.deviates, &m.errors, &m.shift, &m.logStretch} {
		*own = make([]float64, size)
	}
	return m
}

// logOfErrors is the density of its errors and its data, and logOfValues that of its values.
func (m *member) logOfErrors() float64 { return m.logLikelihood + m.logCopula - m.logRoot }
func (m *member) logOfValues() float64 { return m.logCopula + exactmath.Sum(m.logStretch) }

// standardise finds the deviates' posterior under the guide.
func (m *member) standardise(g *guide) {
	const largeProduct = 1e100
	product := 1.0
	m.logRoot = 0
	for i, row := range m.factor {
		slope, pull := m.margins[i].slope, g.pull[i]
		for j, precision := range g.precision[i] {
			pull -= float64(precision * m.margins[j].offset)
		}
		for j := range i + 1 {
			row[j] = m.copula.precision[i][j] + float64(slope*g.precision[i][j]*m.margins[j].slope)
			row[j] -= exactmath.Dot(row[:j], m.factor[j])
			if j < i {
				row[j] /= m.factor[j][j]
			}
		}
		row[i] = math.Sqrt(max(row[i], leastVariance))
		m.shift[i] = (float64(slope*pull) - exactmath.Dot(row[:i], m.shift)) / row[i]
		if product *= row[i]; product > largeProduct || i == len(row)-1 {
			m.logRoot += exactmath.Log(product)
			product = 1
		}
	}
}

// followErrors finds the deviates and the values from the errors, under the standardisation of another member or
// its own.
func (m *member) followErrors(of *member, likelihood posterior.LogDensity) {
	for i := len(m.errors) - 1; i >= 0; i-- {
		sum := m.errors[i] + of.shift[i]
		for j := i + 1; j < len(m.errors); j++ {
			sum -= float64(of.factor[j][i] * m.deviates[j])
		}
		m.deviates[i] = sum / of.factor[i][i]
		m.values[i] = of.margins[i].Value(m.deviates[i])
	}
	m.logLikelihood, m.logCopula, m.logRoot = likelihood(m.values), of.copula.log(m.deviates), of.logRoot
}

// findErrors is the inverse.
func (m *member) findErrors() {
	for i := range m.errors {
		m.errors[i] = -m.shift[i]
		for j := i; j < len(m.errors); j++ {
			m.errors[i] += float64(m.factor[j][i] * m.deviates[j])
		}
	}
}

// followValue finds a deviate from its value.
func (m *member) followValue(i int, of *margin) {
	if !of.isShared() {
		m.deviates[i] = of.Deviate(m.values[i])
		m.logStretch[i] = of.LogStretch(m.values[i], m.deviates[i])
	}
}

// takePlaceOf makes another's values its own.
func (m *member) takePlaceOf(other *member) {
	copy(m.values, other.values)
	copy(m.deviates, other.deviates)
	copy(m.errors, other.errors)
	copy(m.logStretch, other.logStretch)
	m.logLikelihood, m.logCopula = other.logLikelihood, other.logCopula
}
