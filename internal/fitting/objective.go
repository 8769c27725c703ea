package fitting

import (
	"math"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// An objective compares a summary of simulated trials for each cell with the observed ones.
type objective interface {
	// residuals have the loss, less offset, as their sum of squares.
	residuals(simulated []design.Summary) []float64
	offset() float64
	// errors returns the residuals' part that is due to sampling, for each block of them that is
	// independent of the rest. Their weights are those at the reference.
	errors(simulated, reference []design.Summary) [][]float64
	// covariance returns that of a block of errors, given a model simulated with so many trials.
	covariance(block, trials int) covariance
	// facts counts the independent numbers that the data supply.
	facts() int
	// roughness is the sum of squares that simulating only so many trials adds to the residuals and
	// that changes erratically from point to point even under fixed noise. Only counts have any.
	roughness(trials int) float64
	// chiSquarePerLoss converts a difference in loss to roughly one in chi-square.
	chiSquarePerLoss() float64
	// resampled is the same objective for other observed summaries.
	resampled(observed []design.Summary) objective
}

// A covariance is a matrix, or a multiple of the identity if that is nil.
type covariance struct {
	matrix portable.Matrix
	scale  float64
}

// power returns a function that multiplies by the covariance (1) or by its inverse (-1).
func (c covariance) power(exponent int) func([]float64) []float64 {
	scale, matrix := c.scale, c.matrix
	if exponent < 0 {
		scale = 1 / scale
		if matrix != nil {
			matrix = matrix.Map(func(x float64) float64 { return 1 / max(x, 1e-9) })
		}
	}
	return func(v []float64) []float64 {
		if matrix != nil {
			v = matrix.Apply(v)
		}
		return portable.Scaled(scale, v)
	}
}

func (p *Problem) newObjective() (objective, error) {
	if p.FromSummaries {
		return p.newPublished()
	}
	if p.Objective.Kind != Moments {
		p.cutBins()
	}
	for i := range p.cells {
		p.cells[i].observed = p.summariseObserved(i, p.design.ObservedIn(i))
	}
	if p.Objective.Kind == Moments {
		return p.newMoments()
	}
	return p.newDistribution()
}

func (p *Problem) summariseObserved(cell int, trials design.Columns) design.Summary {
	return p.design.Layout.Summarise(trials, p.design.Cells[cell].Rows, p.design.Cells[cell].Cuts)
}

// observedRange returns the least and greatest observed value of each response.
func (p *Problem) observedRange() [][2]float64 {
	var spans [][2]float64
	for _, name := range p.design.Layout.Responses {
		span := [2]float64{0, 1}
		if values := distinct(p.design.Observed.Values(name)); len(values) > 1 {
			span = [2]float64{values[0], values[len(values)-1]}
		}
		spans = append(spans, span)
	}
	return spans
}

// contaminants returns, for each cell, the summary of trials that are spread evenly over the
// observed range of each response and over the choices. It is nil if none are asked for.
func (p *Problem) contaminants() []design.Summary {
	if p.Objective.Contaminant == 0 {
		return nil
	}
	const trials = 1 << 14
	l, columns := &p.design.Layout, map[string][]float64{}
	// Steps of different square roots fill a cube evenly.
	spread := func(name string, dimension int, value func(u float64) float64) {
		step := math.Sqrt([]float64{2, 3, 5, 7, 11, 13, 17, 19}[dimension%8])
		for i := range trials {
			_, u := math.Modf(float64(float64(i+1) * step))
			columns[name] = append(columns[name], value(u))
		}
	}
	for i, span := range p.observedRange() {
		spread(l.Responses[i], 1+i, func(u float64) float64 { return span[0] + float64(u*(span[1]-span[0])) })
	}
	if l.Categories != nil {
		spread(l.Group, 0, func(u float64) float64 { return l.Categories[int(u*float64(len(l.Categories)))] })
	}
	summaries := make([]design.Summary, len(p.cells))
	for i, c := range p.design.Cells {
		if observed := p.design.ObservedIn(i)(l.Minus); observed != nil {
			columns[l.Minus] = nil
			spread(l.Minus, 0, func(u float64) float64 { return observed[int(u*float64(len(observed)))] })
		}
		summaries[i] = l.Summarise(func(name string) []float64 { return columns[name] }, trials, c.Cuts)
	}
	return summaries
}

// mixed returns simulated with a share of its trials replaced by those of other.
func mixed(simulated design.Summary, share float64, other design.Summary) design.Summary {
	return portable.AddScaled(portable.Scaled(1-share, simulated), share*simulated[design.Trials]/other[design.Trials], other)
}

// spreadOf returns a yardstick for each response: its SD over all observed trials.
func (p *Problem) spreadOf() []float64 {
	l := &p.design.Layout
	spreads := make([]float64, len(l.Responses))
	for i, span := range p.observedRange() {
		spreads[i] = (span[1] - span[0]) / 4
		if !p.FromSummaries {
			if sd := l.Moments(l.Summarise(p.design.Observed.Values, p.trials, nil), -1).SD(i); sd > 0 {
				spreads[i] = sd
			}
		}
	}
	return spreads
}
