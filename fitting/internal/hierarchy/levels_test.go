package hierarchy

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A design has every subject at every level of some factors.
type design struct {
	subjects        int
	factors         []int // their numbers of levels
	sd, correlation float64
}

// draw returns a study in which the levels' means rise evenly by effect, and the subjects' estimates.
func (d design) draw(random *rand.Rand, effect float64) (m Model, estimates exactmath.Matrix) {
	m.Families, m.Quantities = []Pooling{Partial}, []Quantity{{Prior: posterior.Uniform}}
	for _, count := range d.factors {
		var crossed []Quantity
		for _, q := range m.Quantities {
			for level := range count {
				levels := append(slices.Clone(q.Levels), fmt.Sprint(level))
				crossed = append(crossed, Quantity{Levels: levels, Prior: q.Prior})
			}
		}
		m.Quantities = crossed
	}
	residual := d.sd * math.Sqrt(1-d.correlation)
	for _, own := range fittest.Normal(d.subjects, 0.45, d.sd) {
		values := make([]float64, len(m.Quantities))
		for k := range values {
			values[k] = own + effect*float64(k)/float64(len(values)-1) + residual*random.NormFloat64()
		}
		estimates = append(estimates, values)
		m.Subjects = append(m.Subjects, normalSubject(random, residual/2, values...))
	}
	return m, estimates
}

func middle(s Series) (low, median, high float64) {
	sorted := slices.Sorted(slices.Values(s))
	return sorted[len(s)/40], sorted[len(s)/2], sorted[len(s)-1-len(s)/40]
}

// check compares the group with the analysis of variance of its estimates.
func (d design) check(t *testing.T) {
	m, estimates := d.draw(rand.New(rand.NewPCG(uint64(d.subjects), *studySeed)), 0.08)
	draws := fittest.Must(m.Sample(t.Context()))(t)
	levels, count := estimates.Transposed(), float64(d.subjects)
	last := len(levels) - 1
	worst := Convergence{1, math.Inf(1)}
	for _, s := range slices.Concat(draws.Means, draws.SDs) {
		c := ConvergenceOf(s)
		worst = Convergence{max(worst.RHat, c.RHat), min(worst.Effective, c.Effective)}
	}
	if worst.RHat > 1.05 || worst.Effective < 100 {
		t.Errorf("the chains have %+v", worst)
	}
	student := distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(0.975)
	mean, sd := stat.MeanStdDev(levels[0], nil)
	_, gotSD, _ := middle(draws.SDs[0])
	near(t, "the log of the SD's ratio", math.Log(gotSD/sd), 0, 1/math.Sqrt(count))
	low, got, high := middle(draws.Averages[0])
	near(t, "the average", got, mean, 0.5*sd/math.Sqrt(count))
	width := (high - low) / (2 * student * sd / math.Sqrt(count))

	difference, own := stat.MeanStdDev(exactmath.AddScaled(levels[last], -1, levels[0]), nil)
	se := max(own, d.sd*math.Sqrt(2-2*d.correlation)) / math.Sqrt(count)
	low, got, high = middle(exactmath.AddScaled(draws.Averages[last], -1, draws.Averages[0]))
	near(t, "the contrast", got, difference, se)
	t.Logf(
		"%.3f; SD %.2f of the sample's; contrast off by %.2f SE; widths %.2f (mean) and %.2f (contrast) of Student's",
		worst, gotSD/sd, (got-difference)/se, width, (high-low)/(2*student*se),
	)
}

// With a prior for each level alone, the group was flat between bounds that no subject comes near.
func TestCorrelatedLevelsHaveTheSDsAndContrastsOfTheirSubjects(t *testing.T) {
	design{8, []int{2, 2}, 0.11, 0.98}.check(t)
}

func TestCalibrationOfRepeatedMeasures(t *testing.T) {
	if *studies == 0 {
		t.Skip("-studies runs it")
	}
	for _, d := range []design{
		{3, []int{2}, 0.06, 0.9}, {6, []int{2}, 0.1, 0.99}, {30, []int{2}, 0.12, 0.99}, {10, []int{3}, 0.13, 0.99},
		{16, []int{2, 3}, 0.12, 0.97}, {8, []int{2, 3}, 0.12, 0.9}, {3, []int{3, 2, 2}, 0.03, 0.95},
		{12, []int{12}, 0.1, 0.99},
	} {
		t.Run(fmt.Sprint(d), d.check)
	}
}

func TestAShapeIsThatOfTheCutNormalsMoments(t *testing.T) {
	seen := func(mean, logSD float64) (average, logSpread float64) {
		var sum tally
		const nodes = 4000
		for node := range nodes {
			x := (float64(node) + 0.5) / nodes
			sum.add(math.Exp(-exactmath.Squared((x-mean)/math.Exp(logSD))/2), x)
		}
		average = sum.sum / sum.weight
		return average, math.Log(sum.squares/sum.weight-average*average) / 2
	}
	for _, c := range [][2]float64{{0.5, 0.05}, {0.01, 0.1}, {0.7, 0.3}, {0.2, 2}} {
		const step = 1e-5
		mean, logSD := c[0], math.Log(c[1])
		a, s := seen(mean, logSD)
		aMoved, sMoved := seen(mean+step, logSD)
		aWider, sWider := seen(mean, logSD+step)
		jacobian := ((aMoved-a)*(sWider-s) - (aWider-a)*(sMoved-s)) / (step * step)
		near(t, "the Jacobian", shapeOf(mean, c[1]).logJacobian, math.Log(jacobian), 0.01)
		near(t, "the variance", shapeOf(mean, c[1]).logVariance, 2*(s-logSD), 0.001)
	}
}
