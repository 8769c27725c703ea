package report

import (
	"slices"
	"testing"

	"github.com/rtfit/rtfit/fitting"
)

// stretch is a row of a curve whose model is 10 above its data.
func stretch(axis string, from, to, observed float64) fitting.Row {
	predicted := observed + 10
	return fitting.Row{
		Conditions: map[string]float64{axis: (from + to) / 2}, Bins: map[string][2]float64{axis: {from, to}}, N: 10,
		Statistics: map[string]fitting.Compared{"mean_rt": {Observed: &observed, Predicted: &predicted}},
	}
}

func TestSubjectsCurvesAreAveragedThoughTheirBinsDiffer(t *testing.T) {
	s := sit(t, "model = 'later'\ndata.subject = 'who'", latencyTrials([]string{"ann", "bob"}, 40))
	ann, bob := s.result.Fits[0], s.result.Fits[1]
	ann.Learning = []fitting.Row{stretch("trial", 1, 5, 500), stretch("trial", 6, 10, 300)}
	bob.Learning = []fitting.Row{stretch("trial", 1, 5, 700), stretch("trial", 6, 8, 400)}
	ann.TimelineCurves = map[string][]fitting.Row{"x": {stretch("x", 0, 2, 500), stretch("x", 4, 6, 300)}}
	bob.TimelineCurves = map[string][]fitting.Row{
		"x": {stretch("x", 0, 2, 600), stretch("x", 4, 6, 800), stretch("x", 8, 10, 300), stretch("x", 10, 12, 500)},
	}
	page := s.page()
	for name, xs := range map[string][2]float64{"learning-mean_rt": {3, 7.5}, "choices-1-mean_rt": {2, 7.5}} {
		var got [][2]float64
		for _, d := range dotsOf(s.figure(page, name)) {
			got = append(got, [2]float64{d.x, d.y})
		}
		if want := [][2]float64{{xs[0], 610}, {xs[1], 360}, {xs[0], 600}, {xs[1], 350}}; !slices.Equal(got, want) {
			t.Errorf("%s has %v, want %v", name, got, want)
		}
	}
}
