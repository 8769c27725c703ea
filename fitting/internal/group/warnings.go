package group

import (
	"math"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/diagnose"
	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// mostRHat is the usual limit.
const mostRHat = 1.05

// doubtOf is above 1 for draws that are not to be trusted.
func doubtOf(c hierarchy.Convergence) float64 {
	return max((c.RHat-1)/(mostRHat-1), subject.LeastEffective/c.Effective)
}

func (g *summary) warnOfChains() {
	if c := g.worstConvergence; g.worst != "" && doubtOf(c) > 1 {
		g.warn(
			"posterior",
			"The group's posterior is not to be trusted: for %s, its chains have an R-hat of %.2f, and are "+
				"worth %.0f independent draws. They need %.2f or less, and %d. "+
				"With few subjects, let it differ by fewer levels. If it trades off with another parameter, fix one "+
				"or give it a prior.",
			g.worst, c.RHat, c.Effective, mostRHat, subject.LeastEffective,
		)
	}
}

// boundAt returns the bound at which a posterior is high, going by how near its interval ends.
func (q *quantity) boundAt(span [2]float64) (bound float64, has bool) {
	const nearShare = 0.05 // of the interval's width: 0.01 for half a normal, and 0.1 for one that is 2 SDs inside
	below, above := span[0]-q.Min, q.Max-span[1]
	if bound = q.Min; above < below {
		bound = q.Max
	}
	return bound, min(below, above) < nearShare*(span[1]-span[0])
}

// warnOfMeans says of a group model's means what a separate fit says of its estimates. Where a mean is well inside
// its bounds, it looks at each subject.
func (g *summary) warnOfMeans(fits []*result.SubjectFit) {
	var loose []string
	for _, q := range g.quantities[:g.numParameters] {
		if q.draws == nil {
			continue
		}
		span := *g.fit.Params[q.Name].MeanInterval
		switch bound, isAtBound := q.boundAt(span); {
		case span[1]-span[0] > diagnose.LooseShare*(q.Max-q.Min):
			loose = append(loose, q.Name)
		case isAtBound:
			g.warn(
				"at-bound",
				"The group's %s may be at its bound of %g. No interval can hold a bound, so one that leaves it out "+
					"shows no effect. Widen the bound if the model allows, or compare with a fit that fixes it.",
				q.Name, bound,
			)
		default:
			q.warnOfSubjectsAtBounds(fits)
			g.warnOfCut(q)
		}
	}
	if loose != nil {
		g.warn(
			"not-identified",
			"The data hardly constrain the group's %s: the interval covers most of the allowed range. "+
				"Fix a parameter, or give it a prior.",
			strings.Join(loose, ", "),
		)
	}
}

// warnOfCut says where the bounds take a population's average over a standard error from its normal's mean.
func (g *summary) warnOfCut(q *quantity) {
	const errorsInInterval = 4
	p := g.fit.Params[q.Name]
	if p.Average != nil && errorsInInterval*math.Abs(*p.Average-p.Mean) > p.MeanInterval[1]-p.MeanInterval[0] {
		g.warn(
			"at-bound",
			"The bounds cut off much of the group's %s. Its mean of %.3g is that of the whole normal; within them it "+
				"averages %.3g, and contrasts and slopes are of that. Widen a bound that is not a real limit.",
			q.Name, p.Mean, *p.Average,
		)
	}
}

// warnOfSubjectsAtBounds names those whose own best point is at one, and whom the group does not draw away from it.
func (q *quantity) warnOfSubjectsAtBounds(fits []*result.SubjectFit) {
	for k, i := range q.subjects {
		fit := fits[i]
		name := fit.Free[q.indexes[k]]
		bound, isAtBound := q.boundAt(fit.Intervals[name])
		if own, has := fit.Separate[name]; has && isAtBound && inference.IsAtBound(q.Coordinate(own)) {
			diagnose.WarnOfBound(fit, name, bound)
		}
	}
}

// toleratedCrowding is in SDs. Where the model suits the subjects, their crowding is within about 0.5 of 0.
const toleratedCrowding = 2

// warnOfPriors says where the data contradict the prior of a mean. They then draw the mean into its tail, or else the
// SD grows until the subjects are within reach. It also says where an SD is too large for any other reason.
func (g *summary) warnOfPriors() {
	var swollen []string
	for i, q := range g.quantities[:g.numParameters] {
		if q.draws == nil {
			continue
		}
		var own []result.Warning
		hasPrior := g.settings.Parameters[q.family].Prior != ""
		if hasPrior {
			own = subject.WarningsOfPrior(q.Name, g.settings.PriorOf(q.Dimension), g.draws.Means[i])
		}
		g.fit.Warnings = append(g.fit.Warnings, own...)
		if own != nil || g.poolingOf(q) != hierarchy.Partial || len(q.subjects) < 2 {
			continue
		}
		values := g.subjectDraws(q, nil)
		for draw, row := range values {
			values[draw] = each(row, q.Coordinate)
		}
		switch aside, crowded := strain(g.draws.Means[i], g.draws.SDs[i], values); {
		case hasPrior && max(aside, crowded) > posterior.ToleratedConflict:
			g.warn(
				"prior-conflict",
				"The subjects' values of %s, about %.3g, lie far from the prior of their mean. The mean then follows "+
					"the prior, and its SD and contrasts are not to be trusted. Check the prior's units, or widen it.",
				q.Name, exactmath.Mean(q.values),
			)
		case crowded > toleratedCrowding:
			swollen = append(swollen, q.Name)
		}
	}
	if swollen != nil {
		g.warn(
			"posterior",
			"The group's SD of %s is far above the scatter of its subjects, so its mean and contrasts are not to be "+
				"trusted. Check any prior, let it differ by fewer levels, or compare with separate fits.",
			strings.Join(swollen, ", "),
		)
	}
}

// strain is a posterior predictive check of subjects' values, by draw, against the normal that they are said to be
// from. It says by how many SDs they lie too far to one side of it, or too close together.
func strain(means, sds []float64, values exactmath.Matrix) (aside, crowded float64) {
	for draw, own := range values {
		cut := posterior.NewCutNormal(means[draw], sds[draw])
		deviates, count := each(own, cut.Deviate), float64(len(own))
		centred, freedom := exactmath.Centred(deviates), count-1
		squares := exactmath.Dot(centred, centred) + exactmath.Tiny
		// These are the usual normal scores of Student's t and of chi-square.
		mean := exactmath.Mean(deviates)
		aside += math.Copysign(math.Sqrt((freedom-0.5)*exactmath.Log(1+count*mean*mean/squares)), mean)
		variance := 2 / (9 * freedom)
		crowded += (1 - variance - exactmath.Pow(squares/freedom, 1.0/3)) / math.Sqrt(variance)
	}
	return math.Abs(aside) / float64(len(values)), crowded / float64(len(values))
}
