// Package reproduce simulates what a paper reports, and checks its claims one by one.
package reproduce

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

var papers = map[string]struct {
	title, model string
	run          func(*lab)
}{
	"dean2011":     {"Dean et al. (2011)", "integrators", dean},
	"erlhagen2002": {"Erlhagen and Schöner (2002)", "preparation", erlhagen},
	"wilimzig2006": {"Wilimzig, Schneider and Schöner (2006)", "saccade", wilimzig},
	"bullock1988":  {"Bullock and Grossberg (1988)", "vite", bullock},
	"beamish2006":  {"Beamish, MacKenzie and Wu (2006)", "vite", beamish},
}

// Papers lists what can be reproduced.
func Papers() []string { return slices.Sorted(maps.Keys(papers)) }

// Check refuses an unknown paper.
func Check(name string) error {
	if _, known := papers[name]; !known {
		return suggest.Unknown("paper", name, Papers())
	}
	return nil
}

// Run returns the page of a paper and its claims, and counts those that should hold and do not.
func Run(
	ctx context.Context, name string, seed uint64, threads int,
) (page *report.Page, claims []Claim, broken int, err error) {
	paper := papers[name]
	l := &lab{ctx: ctx, model: paper.model, seed: seed, threads: threads}
	if err := l.conduct(paper.run); err != nil {
		return nil, nil, 0, err
	}
	summary, broken := summarise(l.claims)
	model, err := models.Find(paper.model, "")
	if err != nil {
		return nil, nil, 0, err
	}
	page = &report.Page{
		Title: "Reproduction of " + paper.title,
		Subtitle: fmt.Sprintf(
			"All trials are synthetic, simulated with seed %d. Times are in ms unless a unit is given.", seed,
		),
	}
	page.Add(slices.Concat([]report.Section{summary}, l.sections, []report.Section{
		{Heading: "Source", Paragraphs: []string{model.Citation}},
	})...)
	return page, l.claims, broken, nil
}

type (
	params     = map[string]float64
	conditions = map[string][]float64
)

var none = math.NaN()

// A lab runs one paper's simulations, and collects its figures and claims.
type lab struct {
	ctx      context.Context //nolint:containedctx // a lab lasts for one call of Run
	model    string
	seed     uint64
	threads  int
	sections []report.Section
	claims   []Claim
}

// A halt carries an error, such as an interrupt, out of a paper's straight run of simulations.
type halt struct{ error }

func (l *lab) conduct(run func(*lab)) (err error) {
	defer func() {
		cause := recover()
		if stopped, ok := cause.(halt); ok {
			err = stopped.error
		} else if cause != nil {
			panic(cause)
		}
	}()
	run(l)
	return nil
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(halt{err})
	}
	return value
}

func (l *lab) setUp(variant string, p params, c conditions, trials int) *models.Simulation {
	return must(
		models.Experiment{
			Model:      must(models.Find(l.model, variant)),
			Params:     p,
			Conditions: c,
			Trials:     trials,
			Seed:       l.seed,
		}.Check(),
	)
}

// trials holds so many for each combination of conditions, in order.
type trials struct {
	*datasets.Table
	each int
}

func (l *lab) simulate(variant string, p params, c conditions, each int) trials {
	return trials{must(l.setUp(variant, p, c, each).Table(l.ctx, l.threads)), each}
}

// once returns an outcome of a noise-free model at each combination of conditions.
func (l *lab) once(outcome, variant string, p params, c conditions) []float64 {
	return l.simulate(variant, p, c, 1).Values(outcome)
}

func (l *lab) trace(variant string, p params, c conditions) models.Trace {
	return must(l.setUp(variant, p, c, 1).Trace())
}

// at returns an outcome at the i-th combination, without the trials that lack it.
func (t trials) at(outcome string, i int) []float64 {
	return slices.DeleteFunc(slices.Clone(t.Values(outcome)[i*t.each:][:t.each]), math.IsNaN)
}

// across returns a statistic of each combination.
func (t trials) across(statistic func(i int) float64) (values []float64) {
	for i := range t.Rows() / t.each {
		values = append(values, statistic(i))
	}
	return values
}

func (t trials) means(outcome string) []float64 {
	return t.across(func(i int) float64 { return stat.Mean(t.at(outcome, i), nil) })
}

func (t trials) sds(outcome string) []float64 {
	return t.across(func(i int) float64 { return stat.StdDev(t.at(outcome, i), nil) })
}

// shares returns the share of each combination's trials whose outcome passes a test.
func (t trials) shares(outcome string, passes func(float64) bool) []float64 {
	return t.across(func(i int) float64 {
		passing := slices.DeleteFunc(t.at(outcome, i), func(x float64) bool { return !passes(x) })
		return float64(len(passing)) / float64(t.each)
	})
}

func (l *lab) section(heading string) {
	l.sections = append(l.sections, report.Section{Heading: heading})
}

func (l *lab) draw(figures ...*figure.Figure) { l.sections[len(l.sections)-1].Draw(figures...) }

func (l *lab) tabulate(table report.Table) {
	last := &l.sections[len(l.sections)-1]
	last.Tables = append(last.Tables, table)
}

func plot(caption, x, y string, series ...figure.Series) *figure.Figure {
	return &figure.Figure{Name: caption, Caption: caption, X: x, Y: y, Series: series}
}

// curve adds a line in the figure's next colour.
func curve(f *figure.Figure, name string, x, y []float64) {
	f.Series = append(f.Series, figure.Series{Name: name, Colour: len(f.Series), X: x, Y: y})
}

func list(values ...float64) string {
	texts := make([]string, len(values))
	for i, x := range values {
		texts[i] = report.Number(x)
		if math.IsNaN(x) {
			texts[i] = "none"
		} else if math.Abs(x) < 1 && math.Abs(x) > 1e-4 {
			texts[i] = fmt.Sprintf("%.3f", x)
		}
	}
	return strings.Join(texts, ", ")
}

func rising(values ...float64) bool {
	for i := 1; i < len(values); i++ {
		if !(values[i] > values[i-1]) {
			return false
		}
	}
	return true
}

func falling(values ...float64) bool {
	return rising(mapped(values, func(x float64) float64 { return -x })...)
}

func mapped(values []float64, f func(float64) float64) []float64 {
	out := make([]float64, len(values))
	for i, x := range values {
		out[i] = f(x)
	}
	return out
}

func spread(values []float64) float64 { return slices.Max(values) - slices.Min(values) }

func steps(from, step, to float64) (values []float64) {
	for i := 0.0; from+i*step <= to+1e-9; i++ {
		values = append(values, from+i*step)
	}
	return values
}

// course returns a single-valued series of a trace.
func course(trace models.Trace, name string) (values []float64) {
	for _, v := range trace.Series[slices.IndexFunc(trace.Series, func(s models.Series) bool {
		return s.Name == name
	})].Values {
		values = append(values, v[0])
	}
	return values
}
