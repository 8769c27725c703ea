package report

import (
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// checkSubject tests the figures of one subject of a fit of latencyTrials, which has a posterior.
func (s sitting) checkSubject(subject string) {
	page, fit := s.page(subject), s.fitOf(subject)
	rtsAt := func(side, words string) []trial {
		return s.trialsOf(dot{series: side}, subject, func(t trial) bool {
			return strings.Contains(words, t.text("probability"))
		})
	}
	for _, series := range s.figure(page, "quantiles-rt").Series[:2] {
		data, model := rtsAt("data", series.Name), rtsAt("model", series.Name)
		for i := range 9 {
			s.equal(dot{series: series.Name}, series.X[i], quantileOf(data, float64(i+1)/10))
			s.equal(dot{series: series.Name}, series.Y[i], quantileOf(model, float64(i+1)/10))
		}
	}
	for _, series := range s.figure(page, "histogram-rt-probability 0.2").Series {
		var rts []float64
		for _, t := range rtsAt(series.Name, "0.2") {
			rts = append(rts, t.rt)
		}
		s.checkHistogram(series, rts)
	}
	var draws []float64
	for row, value := range s.result.Draws.Values("mu") {
		if s.result.Draws.Column("who").Text(row) == subject {
			draws = append(draws, value)
		}
	}
	s.checkHistogram(s.figure(page, "posterior-mu").Series[0], draws)
	if pair := s.figure(page, "posterior-mu-sigma").Series[0]; !slices.Equal(pair.X, draws[:len(pair.X)]) {
		s.Error("the dots are not the subject's draws")
	}
	got := s.figure(page, "correlations").Table().Values("value")
	if !slices.Equal(got, slices.Concat(fit.Correlations...)) {
		s.Errorf("the correlations are %v", got)
	}
	for _, d := range dotsOf(s.figure(page, "mean_rt")) {
		isHere := func(row fitting.Row) bool { return row.Conditions["probability"] == d.x }
		row := fit.Cells[slices.IndexFunc(fit.Cells, isHere)]
		if d.isBand() {
			s.has(d, d.y, *row.Statistics["mean_rt"].Predicted, row.Bands["mean_rt"])
		}
	}
}

// checkHistogram counts the values in each bin. The two at the ends may lack the outermost.
func (s sitting) checkHistogram(bins figure.Series, values []float64) {
	s.Helper()
	for i := 1; i+2 < len(bins.X); i++ {
		count, width := 0.0, bins.X[i+1]-bins.X[i]
		for _, value := range values {
			count += oneIf(value >= bins.X[i] && value < bins.X[i+1])
		}
		if got := bins.Y[i] * width * float64(len(values)); math.Abs(got-count) > 1e-6 {
			s.Errorf("%s has %v of %v values from %v", bins.Name, got, count, bins.X[i])
		}
	}
}
