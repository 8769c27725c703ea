package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// leastForQuantiles is the fewest trials of which a distribution is drawn.
const leastForQuantiles = 20

var deciles = []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}

// A sample is the trials of a cell that have every response within its window, by response.
type sample [][]float64

func (v view) sampleOf(table *datasets.Table, row fitting.Row) (s sample) {
	own := table.Take(v.passed(table, v.trialsIn(table, row)))
	for _, name := range v.run.File.Settings.Objective.Outcomes {
		s = append(s, own.Values(name))
	}
	return s
}

func quantiles(values []float64, at ...float64) []float64 {
	return quantilesOfSorted(slices.Sorted(slices.Values(values)), at)
}

func quantilesOfSorted(sorted, at []float64) []float64 {
	found := make([]float64, len(at))
	for i, q := range at {
		// Between the two nearest values, as R, NumPy and Excel do.
		whole, part := math.Modf(q * float64(len(sorted)-1))
		below := sorted[int(whole)]
		above := sorted[min(int(whole)+1, len(sorted)-1)]
		found[i] = below + part*(above-below)
	}
	return found
}

// A pairing is one cell's observed and simulated trials.
type pairing struct {
	name, file  string // in a caption, and in the name of a file
	data, model sample
}

// pairings returns up to eight cells, spread over those with enough trials.
func (v view) pairings() []pairing {
	rows := slices.DeleteFunc(slices.Clone(v.fit.Cells), func(row fitting.Row) bool {
		return row.N < leastForQuantiles
	})
	factors := varying(v.fit.Cells)
	shown := min(len(rows), 8)
	var pairs []pairing
	for i := range shown {
		row := rows[i*(len(rows)-1)/max(1, shown-1)]
		p := pairing{
			name: v.describe(row, factors), file: cellName(row, factors),
			data: v.sampleOf(v.observed, row), model: v.sampleOf(v.simulated, row),
		}
		if min(len(p.data[0]), len(p.model[0])) >= leastForQuantiles &&
			floats.Min(p.model[0]) < floats.Max(p.model[0]) {
			pairs = append(pairs, p)
		}
	}
	return pairs
}

func (v view) distributions() Section {
	s := Section{Heading: "Distributions"}
	pairs := v.pairings()
	outcomes := v.run.File.Settings.Objective.Outcomes
	if pairs == nil {
		return s
	}
	for i, name := range outcomes {
		s.Draw(quantilePlot(pairs, i, name, v.title(name)))
	}
	first := pairs[0]
	if len(outcomes) > 1 {
		const most = 700
		scatter := &figure.Figure{
			Name:    "scatter",
			X:       v.title(outcomes[0]),
			Y:       v.title(outcomes[1]),
			Caption: fmt.Sprintf("Both responses trial by trial, for %s; up to %d trials of each.", first.name, most),
		}
		for colour, trials := range []sample{first.data, first.model} {
			dots := figure.Series{Name: []string{"data", "model"}[colour], Style: figure.Dots, Colour: colour}
			dots.Predicted = colour == figure.Model
			n := min(most, len(first.data[0]), len(first.model[0]))
			for k := range n {
				dots.Add(trials[0][k*len(trials[0])/n], trials[1][k*len(trials[0])/n])
			}
			scatter.Series = append(scatter.Series, dots)
		}
		s.Draw(scatter)
	} else if len(v.fit.Cells) <= 3 && len(pairs) > 1 {
		s.Draw(deltaPlot(first, pairs[len(pairs)-1], v.title(outcomes[0])))
	}
	for i, name := range outcomes {
		for _, p := range pairs {
			label := v.title(name)
			s.Draw(&figure.Figure{
				Name:    "histogram-" + name + "-" + p.file,
				Caption: label + " for " + p.name + ".",
				X:       label,
				Y:       "density",
				Series:  Histograms([]string{"data", "model"}, p.data[i], p.model[i]),
			})
		}
	}
	return s
}

func quantilePlot(pairs []pairing, response int, name, label string) *figure.Figure {
	f := &figure.Figure{Name: "quantiles-" + name, X: "observed " + label, Y: "model " + label,
		Caption: "Deciles of " + label + ", model against data. A perfect fit lies on the dashed line."}
	low, high := math.Inf(1), math.Inf(-1)
	for i, p := range pairs {
		s := figure.Series{
			Name:   p.name,
			Style:  figure.Points,
			Colour: i,
			X:      quantiles(p.data[response], deciles...),
			Y:      quantiles(p.model[response], deciles...),
			// The diagonal spans the data, and holds the axes to them.
			Predicted: true,
		}
		f.Series = append(f.Series, s)
		low = min(low, s.X[0])
		high = max(high, floats.Max(s.X))
	}
	f.Series = append(f.Series, Diagonal(low, high))
	return f
}

// Diagonal is the line on which two things are equal.
func Diagonal(low, high float64) figure.Series {
	return figure.Series{Style: figure.Dashed, Colour: figure.Grey, X: []float64{low, high}, Y: []float64{low, high}}
}

// deltaPlot shows how the difference between two cells changes from fast to slow responses.
func deltaPlot(a, b pairing, label string) *figure.Figure {
	if stat.Mean(a.data[0], nil) > stat.Mean(b.data[0], nil) {
		a, b = b, a
	}
	delta := func(s figure.Series, fast, slow sample) figure.Series {
		from := quantiles(fast[0], deciles...)
		to := quantiles(slow[0], deciles...)
		for i := range from {
			s.Add((from[i]+to[i])/2, to[i]-from[i])
		}
		return s
	}
	return &figure.Figure{
		Name:    "delta",
		X:       label,
		Y:       "difference",
		Caption: fmt.Sprintf("Delta plot: %s less %s, decile by decile.", b.name, a.name),
		Series: []figure.Series{
			delta(figure.Series{Name: "model", Colour: figure.Model, Predicted: true}, a.model, b.model),
			delta(figure.Series{Name: "data", Style: figure.Points, Colour: figure.Data}, a.data, b.data),
		},
	}
}

// Histograms returns the densities of samples on common bins; the first is filled.
func Histograms(names []string, samples ...[]float64) []figure.Series {
	low, high := math.Inf(1), math.Inf(-1)
	for _, values := range samples {
		if len(values) == 0 {
			return nil
		}
		ends := quantiles(values, 0.002, 0.998)
		low = min(low, ends[0])
		high = max(high, ends[1])
	}
	// A far tail of a later sample, which is a model's, would squeeze the first into one bin.
	const reach = 2
	if own := quantiles(samples[0], 0.002, 0.998); own[0] < own[1] {
		for _, values := range samples {
			middle := quantiles(values, 0.25, 0.75)
			own[0], own[1] = min(own[0], middle[0]), max(own[1], middle[1])
		}
		low, high = max(low, own[0]-reach*(own[1]-own[0])), min(high, own[1]+reach*(own[1]-own[0]))
	}
	bins := max(8, min(40, int(math.Sqrt(float64(len(samples[0]))))))
	step := max((high-low)/float64(bins), 1e-6*(1+math.Abs(high)))
	// Times that were rounded get bins of whole steps, or some bins would hold more steps than others.
	for _, grain := range []float64{10, 1} {
		if high-low > 5*grain && !slices.ContainsFunc(samples[0], func(x float64) bool {
			return math.Mod(x, grain) != 0
		}) {
			step = math.Ceil(step/grain) * grain
			low = (math.Floor(low/grain) - 0.5) * grain
			break
		}
	}
	bins = int((high-low)/step*(1-1e-12)) + 1
	var all []figure.Series
	for i, values := range samples {
		s := figure.Series{
			Name:   names[i],
			Style:  figure.Steps,
			Colour: i,
			X:      floats.Span(make([]float64, bins+1), low, low+float64(bins)*step),
			Y:      make([]float64, bins+1),
		}
		for _, x := range values {
			if x >= low && x <= high {
				s.Y[min(bins-1, int((x-low)/step))] += 1 / (step * float64(len(values)))
			}
		}
		s.Y[bins] = s.Y[bins-1]
		if i == 0 {
			s.Style = figure.Bars
		}
		all = append(all, s)
	}
	return all
}
