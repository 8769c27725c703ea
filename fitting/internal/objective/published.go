package objective

import (
	"fmt"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// typicalSD of a reaction time, in ms, is the yardstick for lost trials where no trials are at hand.
const typicalSD = 50

// addPublished makes a block of each row of a table of summaries.
func (m *Moments) addPublished() error {
	m.spread = typicalSD
	for cell, c := range m.data.Cells {
		b := Block{Cell: cell, Group: -1, n: c.Observed[design.Trials]}
		for _, s := range m.compared(-1) {
			term, err := m.publishedTerm(cell, s, b.n)
			if err != nil {
				return err
			}
			if !math.IsNaN(term.Observed) {
				b.Terms = append(b.Terms, term)
			}
		}
		b.covariance = exactmath.NewMatrix(len(b.Terms), len(b.Terms))
		for i, t := range b.Terms {
			b.covariance[i][i] = t.variance()
		}
		if b.Terms != nil {
			m.Blocks = append(m.Blocks, b)
		}
	}
	return nil
}

func (m *Moments) publishedTerm(cell int, s statistics.Statistic, n float64) (Term, error) {
	if m.data.Design.Observed.Column(s.Name) == nil {
		return Term{}, fmt.Errorf("the summaries have no column %s; "+
			"add it, or list what they have in objective.statistics", s.Name)
	}
	value := m.data.Published(cell, s.Name)
	low := m.data.Published(cell, s.Name+"_low")
	high := m.data.Published(cell, s.Name+"_high")
	if math.IsNaN(low + high) {
		sd := m.data.Published(cell, "sd_"+m.data.Design.Layout.Responses[s.Index])
		low, high = s.Kind.Interval(value, sd, n)
	}
	enclosed := low < high && low <= value && value <= high
	impossible := s.Kind >= statistics.Correlation && math.Abs(value) > 1
	if !math.IsNaN(value) && (!enclosed || impossible) {
		return Term{}, fmt.Errorf("the summary with n = %g has %s = %g with no 95%% interval around it; "+
			"give %s_low and %s_high, or an SD, and check the value", n, s.Name, value, s.Name, s.Name)
	}
	return newTerm(s, value, (high-low)/2), nil
}
