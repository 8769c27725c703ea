package cells_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// with returns options for a model that has the given conditions.
func with(t *testing.T, o cells.Options, conditions ...models.Condition) cells.Options {
	o.Model, o.Outcomes = fittest.Regression{}.Setup(t), []string{"rt"}
	o.Model.Conditions = conditions
	return o
}

func sizes(d *cells.Data) (rows []int) {
	for _, c := range d.Design.Cells {
		rows = append(rows, c.Rows)
	}
	return rows
}

// atLoads returns trials whose RTs are their loads.
func atLoads(loads ...float64) fittest.Columns { return fittest.Columns{"load": loads, "rt": loads} }

func upTo(n int) []float64 { return floats.Span(make([]float64, n), 0, float64(n-1)) }

func check(t *testing.T, what string, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("%s: got %s, want %s", what, text, want)
	}
}

var (
	plain  = models.Condition{Name: "load"}
	binned = models.Condition{Name: "load", Binned: true}
)

func TestTrialsAreSortedByLevelThenConditionThenOutcome(t *testing.T) {
	table := fittest.Columns{"load": {1, 0, 0}, "rt": {310, 330, 320}}.Table()
	table.AddLabel("drug", "saline")
	other := fittest.Columns{"load": {2, 1}, "rt": {220, 210}}.Table()
	other.AddLabel("drug", "caffeine")
	table.Append(other)
	o := with(t, cells.Options{By: []string{"drug"}}, plain)
	d := fittest.Must(cells.Arrange(table, table.Take(nil), o))(t)
	check(t, "RTs", d.Design.Observed.Values("rt"), "[210 220 320 330 310]")
	check(t, "sets", d.Sets, "[map[drug:caffeine] map[drug:saline]]")
	var described []string
	for i, c := range d.Cells {
		mean, noise := d.Design.Layout.Moments(c.Observed, -1).Mean(0), i
		if twin := d.Design.Cells[i].NoiseOf; twin != nil {
			noise = *twin
		}
		described = append(described, fmt.Sprint([]any{c.Set, c.Conditions["load"], mean, noise}))
	}
	check(t, "set, load, mean and noise", described, "[[0 1 210 0] [0 2 220 1] [1 0 325 2] [1 1 310 0]]")
	check(t, "trials, largest cell and ranges", []any{d.NumTrials, d.LargestCell(), d.Ranges()}, "[5 2 [[210 330]]]")

	o.Edition = edition.Of(1)
	first := fittest.Must(cells.Arrange(table, table.Take(nil), o))(t)
	if first.Design.Cells[3].NoiseOf != nil || first.Design.Independent || !d.Design.Independent {
		t.Error("the first edition has the noise of a later one")
	}
}

func TestBinsOfEqualWidth(t *testing.T) {
	trials := atLoads(10, 11, 15, 20, 26, 29, 30, 40, math.NaN())
	d := trials.Arrange(t, with(t, cells.Options{Bins: 3, Uniform: true}, binned))
	check(t, "sizes", sizes(d), "[1 3 3 2]")
	check(t, "the baseline's conditions", d.Cells[0].Conditions, "map[]")
	for i, want := range []string{"[12 [10 20] [10 20]]", "[25 [20 30] [20 30]]", "[35 [30 40] [30 40]]"} {
		c, drawn := d.Cells[i+1], d.Design.Cells[i+1].Uniform
		check(t, "mean, bin and range", []any{c.Conditions["load"], c.Bins["load"], drawn["load"]}, want)
	}
}

func TestBinsOfEqualCountsLeaveACommonValueToItself(t *testing.T) {
	trials := atLoads(1, 2, 5, 5, 5, 5, 6, 7, 8, 20, 30, 90)
	d := trials.Arrange(t, with(t, cells.Options{Bins: 4, EqualCounts: true}, binned))
	var bins []map[string][2]float64
	for _, c := range d.Cells {
		bins = append(bins, c.Bins)
	}
	check(t, "sizes", sizes(d), "[2 4 3 3]")
	check(t, "bins", bins, "[map[load:[1 2]] map[] map[load:[6 8]] map[load:[20 90]]]")
}

func TestTwoConditionsShareTheBins(t *testing.T) {
	trials := fittest.Columns{"rt": upTo(1600)}
	for i := range 1600 {
		trials["load"] = append(trials["load"], float64(i/40))
		trials["delay"] = append(trials["delay"], float64(i%40))
	}
	o := with(t, cells.Options{Bins: 8, EqualCounts: true}, binned, models.Condition{Name: "delay", Binned: true})
	check(t, "sizes", sizes(trials.Arrange(t, o)), fmt.Sprint(slices.Repeat([]int{100}, 16)))
}

func TestWhichConditionsAreBinned(t *testing.T) {
	delay := models.Condition{Name: "load", Binned: true, Baseline: true}
	for name, c := range map[string]struct {
		condition    models.Condition
		options      cells.Options
		values, each int
		isBinned     bool
	}{
		"declared":                     {binned, cells.Options{}, 8, 10, true},
		"declared, with few values":    {binned, cells.Options{}, 4, 1, false},
		"well-filled levels":           {binned, cells.Options{KeepLevels: true}, 8, 10, false},
		"sparse levels":                {binned, cells.Options{KeepLevels: true}, 8, 9, true},
		"delays":                       {delay, cells.Options{KeepDelays: true}, 8, 10, false},
		"no delay":                     {binned, cells.Options{KeepDelays: true}, 8, 10, true},
		"by count, well filled":        {binned, cells.Options{EqualCounts: true}, 32, 10, false},
		"by count, sparse":             {binned, cells.Options{EqualCounts: true}, 32, 9, true},
		"by count, with many values":   {binned, cells.Options{EqualCounts: true}, 36, 10, true},
		"undeclared":                   {plain, cells.Options{}, 40, 1, false},
		"undeclared and continuous":    {plain, cells.Options{BinAny: true}, 40, 1, true},
		"undeclared, with few values":  {plain, cells.Options{BinAny: true}, 32, 1, false},
		"undeclared, with full levels": {plain, cells.Options{BinAny: true}, 40, 10, false},
	} {
		c.options.Bins = 4
		d := atLoads(slices.Repeat(upTo(c.values), c.each)...).Arrange(t, with(t, c.options, c.condition))
		want := c.values
		if c.isBinned {
			want = c.options.Bins
		}
		check(t, name, len(d.Cells), fmt.Sprint(want))
	}
}

func TestTrimmedTrialsAreCountedInTheirCells(t *testing.T) {
	kept := atLoads(0, 1, 2, 7, 8, 9).Table()
	d := fittest.Must(cells.Arrange(kept, atLoads(3, 6, 50, 9).Table(), with(t, cells.Options{Bins: 2}, binned)))(t)
	check(t, "by bin, and in all", []any{d.Cells[0].NumTrimmed, d.Cells[1].NumTrimmed, d.TrimmedShare()}, "[1 3 0.4]")
	d = fittest.Must(cells.Arrange(kept, atLoads(1, 1, 5).Table(), with(t, cells.Options{}, plain)))(t)
	check(t, "by value", []int{d.Cells[0].NumTrimmed, d.Cells[1].NumTrimmed, d.NumTrimmed}, "[0 2 3]")
}

func TestTrialsThatRunUpToAWindowWithNoneBeyondWereCutOffBeforeSaving(t *testing.T) {
	kept := fittest.Columns{"rt": floats.Span(make([]float64, 101), 200, 300)} // the SD is 29
	for name, c := range map[string]struct {
		window  [2]float64
		trimmed []float64
		want    bool
	}{
		"far from both edges":    {[2]float64{190, 310}, nil, false},
		"up to the upper edge":   {[2]float64{100, 305}, nil, true},
		"down to the lower edge": {[2]float64{195, 400}, nil, true},
		"one beyond":             {[2]float64{100, 305}, []float64{310}, false},
		"one only rounded":       {[2]float64{100, 305}, []float64{306}, true},
		"one beyond the other":   {[2]float64{100, 305}, []float64{50}, true},
	} {
		o := with(t, cells.Options{Windows: map[string][2]float64{"rt": c.window}})
		d := fittest.Must(cells.Arrange(kept.Table(), fittest.Columns{"rt": c.trimmed}.Table(), o))(t)
		check(t, name, d.Pretrimmed, fmt.Sprint(c.want))
	}
}

func TestChoicesAndAxesGroupTheTrials(t *testing.T) {
	trials := fittest.Columns{"load": {0, 10, 20}, "rt": {200, 300, 400}, "error": {1, 0, 1}}
	l := trials.Arrange(t, cells.Options{}).Design.Layout
	check(t, "choices", []any{l.Group, l.Categories, l.Selected}, "[error [0 1] false]")
	check(t, "selected", trials.Arrange(t, cells.Options{SelectedChoice: "error"}).Design.Layout.Selected, "true")

	axis := models.Axis{Name: "overlap", Outcome: "rt", Minus: "load", Edges: []float64{0, 295, 500}}
	d := trials.Arrange(t, cells.Options{Axis: axis})
	check(t, "along an axis", []any{len(d.Cells), d.Design.Layout.Moments(d.Cells[0].Observed, 0).N()}, "[1 2]")

	trials["error"][1] = math.NaN()
	_, err := cells.Arrange(trials.Table(), trials.Table().Take(nil), with(t, cells.Options{}))
	if err == nil || !strings.Contains(err.Error(), "1 trials have a response but no error") {
		t.Errorf("got %v", err)
	}
}

func TestEachPublishedSummaryIsACell(t *testing.T) {
	rows := fittest.Columns{"load_min": {0, 100}, "load_max": {50, 300}, "n": {30, 70}}
	o := with(t, cells.Options{FromSummaries: true}, binned)
	d := rows.Arrange(t, o)
	for i, want := range []string{"[30 25 [0 50]]", "[70 200 [100 300]]"} {
		c, drawn := d.Cells[i], d.Design.Cells[i].Uniform
		check(t, "n, mean and range", []any{c.Observed[design.Trials], c.Conditions["load"], drawn["load"]}, want)
	}
	check(t, "trials", d.NumTrials, "100")
	rows["load_max"][1] = 90
	if _, err := cells.Arrange(rows.Table(), rows.Table().Take(nil), o); err == nil {
		t.Error("a range that runs backwards is accepted")
	}
}
