package report

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/models"
)

// A sitting is a quick fit of synthetic trials. No level's label is part of another's.
type sitting struct {
	*testing.T
	run    *runfolder.Run
	result *runfolder.Result
}

const briefSearch = "\nsearch.stage = [{ method = 'least-squares', trials = 400, max_iterations = 4 }]"

func (s sitting) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func sit(t *testing.T, fit, trials string) sitting {
	t.Helper()
	s, dir := sitting{T: t}, t.TempDir()
	s.must(os.WriteFile(filepath.Join(dir, "trials.csv"), []byte(trials), 0o600))
	file, err := fitfile.Parse(filepath.Join(dir, "fit.toml"), []byte("data.file = 'trials.csv'\n"+fit+briefSearch))
	s.must(err)
	observed, loaded, err := file.Load(nil)
	s.must(err)
	s.run = runfolder.New(file, observed, loaded, nil)
	result, err := fitting.Fit(t.Context(), observed, file.Settings)
	s.must(err)
	var few []int
	for row := 0; row < result.Simulated.Rows(); row += 23 {
		few = append(few, row)
	}
	result.Simulated = result.Simulated.Take(few) // to be quick
	s.result = &runfolder.Result{Manifest: s.run.Manifest, Result: *result}
	return s
}

func (s sitting) page(subjects ...string) *Page {
	s.Helper()
	noTrace := func(*fitting.SubjectFit, fitting.Row, int) (models.Trace, error) {
		return models.Trace{}, errors.ErrUnsupported
	}
	replicate := func(visit func(int, []fitting.Replica)) error {
		return fitting.Replicate(s.Context(), s.run.Observed, s.run.File.Settings, &s.result.Result, visit)
	}
	page, err := Finished(s.run, s.result, append([]string{}, subjects...), noTrace, replicate)
	s.must(err)
	return page
}

// synthetic writes a file of so many rows.
func synthetic(header string, rows int, row func(i int, noise *rand.Rand) string) string {
	lines, noise := []string{header}, rand.New(rand.NewPCG(1, 2))
	for i := range rows {
		lines = append(lines, row(i, noise))
	}
	return strings.Join(lines, "\n")
}

var people = []string{"ann", "bob", "cyd", "dee", "eve", "fay"}

// factorialTrials are of 3 subjects in a 3 x 2 x 2 design.
func factorialTrials() string {
	return synthetic("who,cue,drug,pace,rt,correct", 3*12*50, func(i int, noise *rand.Rand) string {
		who, cue, drug, pace := i%3, i/3%3, i/9%2, i/18%2
		rt := 250 + float64(300+20*who+40*cue-30*drug+100*pace)*math.Exp(0.4*noise.NormFloat64())
		return fmt.Sprintf(
			"%s,%s,%s,%s,%.1f,%.0f", people[who], []string{"same", "blank", "other"}[cue],
			[]string{"saline", "ketamine"}[drug], []string{"fast", "slow"}[pace], rt, oneIf(noise.Float64() > 0.25),
		)
	})
}

const factorialFit = `model = "racing-diffusion"
	subject = "who"
	data.order = { cue = ["same", "blank", "other"], pace = ["slow", "fast"] }
	objective.kind = "g2"
	parameters.t0 = 200
	parameters.v_correct.by = ["cue", "drug"]
	parameters.b.by = "pace"
	group.contrasts = { haste = "b[pace=slow] / b[pace=fast]" }`

// latencyTrials are of subjects in two groups, of whom the third is far faster than the rest.
func latencyTrials(names []string, each int) string {
	return synthetic("who,team,age,probability,rt", each*len(names), func(i int, noise *rand.Rand) string {
		who, probability := i%len(names), []float64{0.2, 0.8}[i/len(names)%2]
		rate := 5 + 0.1*float64(who%7) + 4*oneIf(who == 2) + 0.6*noise.NormFloat64()
		return fmt.Sprintf(
			"%s,%s,%d,%g,%.1f", names[who], []string{"blue", "gold"}[who%2], 20+who*7%40, probability,
			(1100-200*probability)/rate,
		)
	})
}

// A dot is a row of a figure's exported numbers.
type dot struct {
	x, y, low, high float64
	series, label   string
	words           string // all its text
}

func dotsOf(f *figure.Figure) (dots []dot) {
	table := f.Table()
	for row := range table.Rows() {
		value := func(name string) float64 { return table.Values(name)[row] }
		d := dot{x: value("x"), y: value("y"), low: value("low"), high: value("high")}
		for _, c := range table.Columns {
			if c.Levels != nil {
				d.words += " " + c.Text(row)
			}
		}
		if d.series = table.Column("series").Text(row); table.Column("label") != nil {
			d.label = table.Column("label").Text(row)
		}
		dots = append(dots, d)
	}
	return dots
}

func (d dot) isBand() bool  { return strings.Contains(d.series, "band") }
func (d dot) isModel() bool { return strings.Contains(d.series, "model") || d.isBand() }

// isAt reports whether a dot's text has each of some levels.
func (d dot) isAt(levels map[string]string) bool {
	for _, level := range levels {
		if !strings.Contains(d.words, level) {
			return false
		}
	}
	return true
}

func (s sitting) figure(page *Page, name string) *figure.Figure {
	s.Helper()
	i := slices.IndexFunc(page.Figures(), func(f *figure.Figure) bool { return f.Name == name })
	if i < 0 {
		s.Fatalf("there is no figure %s", name)
	}
	return page.Figures()[i]
}

func (s sitting) equal(d dot, got, want float64) {
	s.Helper()
	if !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) && (isNumber(got) || isNumber(want)) {
		s.Errorf("%+v has %v, want %v", d, got, want)
	}
}

// A trial is one row, read without the report's help.
type trial struct {
	rt, correct float64
	text        func(column string) string
}

// trialsOf returns those of a subject that pass a test, from the fastest. They are the model's if the dot is.
func (s sitting) trialsOf(d dot, subject string, passes func(trial) bool) (all []trial) {
	table := s.run.Observed
	if d.isModel() {
		table = s.result.Simulated
	}
	rts, correct := table.Values("rt"), cmp.Or(table.Column("correct"), &datasets.Column{}).Values
	for row, who := 0, table.Column("who"); row < len(rts); row++ {
		if who.Text(row) != subject || !isNumber(rts[row]) {
			continue
		}
		one := trial{rt: rts[row], text: func(column string) string { return table.Column(column).Text(row) }}
		if correct != nil {
			one.correct = correct[row]
		}
		if passes(one) {
			all = append(all, one)
		}
	}
	slices.SortStableFunc(all, func(a, b trial) int { return cmp.Compare(a.rt, b.rt) })
	return all
}

// quantileOf is R's default.
func quantileOf(sorted []trial, share float64) float64 {
	at := share * float64(len(sorted)-1)
	below, above := sorted[int(math.Floor(at))].rt, sorted[int(math.Ceil(at))].rt
	return below + (at-math.Floor(at))*(above-below)
}

// overSubjects returns a mean, and the half of its 95% interval, of those subjects who have a value.
func (s sitting) overSubjects(of func(fit *fitting.SubjectFit) float64) (mean, half float64) {
	var n, sum, squares float64
	for _, fit := range s.result.Fits {
		if value := of(fit); isNumber(value) {
			n, sum, squares = n+1, sum+value, squares+value*value
		}
	}
	student := map[float64]float64{2: 12.706204736174696, 3: 4.302652729749464, 6: 2.570581835636314}[n]
	return sum / n, student * math.Sqrt((squares-sum*sum/n)/(n-1)/n)
}
