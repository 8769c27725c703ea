package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// checkAll tests the exported numbers of every figure of a group's page, which must have those that are named.
func (s sitting) checkAll(names ...string) *Page {
	page := s.page()
	for _, name := range names {
		s.figure(page, name)
	}
	checks := []struct {
		prefix string
		check  func(sitting, *figure.Figure)
	}{
		{"estimates-", sitting.checkEstimates}, {"levels-", sitting.checkLevels}, {"contrast", sitting.checkContrasts},
		{"group-posterior-", sitting.checkPosterior}, {"group-correlations", sitting.checkCorrelations},
		{"slope-", sitting.checkSlope}, {"shrinkage-", sitting.checkShrinkage},
		{"quantile-probability", sitting.checkQuantileProbability}, {"deciles", sitting.checkDeciles},
		{"delta-", sitting.checkDelta}, {"conditional-accuracy", sitting.checkAccuracy}, {"", sitting.checkStatistic},
	}
	for _, f := range page.Figures() {
		for _, c := range checks {
			if strings.HasPrefix(f.Name, c.prefix) {
				s.Run(f.Name, func(t *testing.T) { c.check(sitting{t, s.run, s.result}, f) })
				break
			}
		}
	}
	return page
}

// has checks a dot's value and interval.
func (s sitting) has(d dot, got, want float64, interval [2]float64) {
	s.Helper()
	s.equal(d, got, want)
	s.equal(d, d.low, interval[0])
	s.equal(d, d.high, interval[1])
}

func (s sitting) fitOf(subject string) *fitting.SubjectFit {
	isOwn := func(fit *fitting.SubjectFit) bool { return fit.Subject == subject }
	return s.result.Fits[slices.IndexFunc(s.result.Fits, isOwn)]
}

func (s sitting) hasEstimate(d dot, subject, name string) {
	s.Helper()
	fit := s.fitOf(subject)
	if i := slices.IndexFunc(fit.Measures, func(m fitting.Measure) bool { return m.Name == name }); i >= 0 {
		s.has(d, d.y, fit.Measures[i].Estimate, *fit.Measures[i].Interval)
	} else {
		s.has(d, d.y, fit.Params[name], fit.Intervals[name])
	}
}

// nameAt returns that one of some names which is of a family, and has only levels that a dot has.
func (s sitting) nameAt(d dot, family string, names []string) string {
	s.Helper()
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		parts := strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune("[],", r) })
		levels := map[string]string{}
		for _, part := range parts[1:] {
			_, levels[part], _ = strings.Cut(part, "=")
		}
		return parts[0] != family || !d.isAt(levels)
	})
	if len(names) != 1 {
		s.Fatalf("%+v could be any of %q", d, names)
	}
	return names[0]
}

func (s sitting) checkEstimates(f *figure.Figure) {
	name := strings.TrimPrefix(f.Name, "estimates-")
	var subjects []string
	for _, d := range dotsOf(f) {
		if place := f.XNames[int(d.x)]; d.series != "group mean" {
			s.hasEstimate(d, place, name)
			subjects = appendNew(subjects, place)
			continue
		}
		d.words += name
		p := s.result.Group.Params[s.nameAt(d, baseName(name), s.result.Group.Order)]
		s.has(d, d.y, p.Mean, *p.MeanInterval)
	}
	if len(subjects) != len(s.result.Fits) || len(dotsOf(f)) == len(subjects) {
		s.Errorf("it has %d subjects among %d dots", len(subjects), len(dotsOf(f)))
	}
}

func (s sitting) checkLevels(f *figure.Figure) {
	family, want := strings.TrimPrefix(f.Name, "levels-"), 0
	for _, d := range dotsOf(f) {
		if d.label != "" {
			s.hasEstimate(d, d.label, s.nameAt(d, family, s.fitOf(d.label).Free))
			continue
		}
		p := s.result.Group.Params[s.nameAt(d, family, s.result.Group.Order)]
		s.has(d, d.y, p.Mean, *p.MeanInterval)
	}
	for name, p := range s.result.Group.Params {
		if baseName(name) == family {
			want += p.Subjects + 1
		}
	}
	if len(dotsOf(f)) != want {
		s.Errorf("it has %d dots, want %d", len(dotsOf(f)), want)
	}
}

func (s sitting) checkContrasts(f *figure.Figure) {
	_, name, _ := strings.Cut(f.Name, "-")
	contrasts := slices.DeleteFunc(slices.Clone(s.result.Group.Contrasts), func(c fitting.Contrast) bool {
		return c.Name != name && (c.Minus == "" || !strings.HasPrefix(strings.TrimLeft(c.Of, "("), name+"["))
	})
	if len(dotsOf(f)) != len(contrasts) {
		s.Fatalf("it has %d of %d", len(dotsOf(f)), len(contrasts))
	}
	for i, d := range dotsOf(f) {
		c := contrasts[i]
		s.has(d, d.x, c.Difference, c.Interval)
		if _, step, isSingle := strings.Cut(d.words, ": "); isSingle {
			levels := strings.Fields(step)
			if !strings.Contains(c.Of, levels[0]) || !strings.Contains(c.Minus, levels[2]) {
				s.Errorf("%s - %s is labelled %s", c.Of, c.Minus, d.words)
			}
		}
	}
}

func (s sitting) checkCorrelations(f *figure.Figure) {
	for i, c := range s.result.Group.Correlations {
		d := dotsOf(f)[i]
		s.has(d, d.x, c.Correlation, c.Interval)
	}
}

func (s sitting) checkSlope(f *figure.Figure) {
	slope := s.result.Group.Slopes[slices.IndexFunc(s.result.Group.Slopes, func(slope fitting.Slope) bool {
		return f.Name == "slope-"+slope.Of+"-age"
	})]
	for _, d := range dotsOf(f) {
		if d.label == "" {
			p := s.result.Group.Params[slope.Of]
			s.equal(d, d.y, *cmp.Or(p.Average, &p.Mean)+slope.Slope*(d.x-slope.Centre))
			continue
		}
		s.hasEstimate(d, d.label, baseName(slope.Of))
		s.equal(d, d.x, float64(20+slices.Index(people, d.label)*7%40))
	}
}

func (s sitting) checkShrinkage(f *figure.Figure) {
	name := strings.TrimPrefix(f.Name, "shrinkage-")
	for _, fit := range s.result.Fits {
		d := dotsOf(f)[slices.IndexFunc(dotsOf(f), func(d dot) bool { return d.label == fit.Subject })]
		s.equal(d, d.x, fit.Separate[name])
		s.equal(d, d.y, fit.Params[name])
	}
}

// checkPosterior takes each curve's area and mean.
func (s sitting) checkPosterior(f *figure.Figure) {
	kind, family, _ := strings.Cut(strings.TrimPrefix(f.Name, "group-posterior-"), "-")
	for _, curve := range f.Series {
		var want float64
		if kind == "mean" || kind == "sd" {
			p := s.result.Group.Params[s.nameAt(dot{words: curve.Name}, family, s.result.Group.Order)]
			want = map[string]float64{"mean": p.Mean, "sd": p.SD}[kind]
		} else {
			family, _, _ = strings.Cut(kind, ",")
			want = s.result.Group.Contrasts[slices.IndexFunc(s.result.Group.Contrasts, func(c fitting.Contrast) bool {
				return baseName(c.Of) == family
			})].Difference
		}
		var moments []float64
		for i, x := range curve.X {
			moments = append(moments, x*curve.Y[i])
		}
		area, mean := integrate.Trapezoidal(curve.X, curve.Y), integrate.Trapezoidal(curve.X, moments)
		// Smoothing moves draws at a bound inwards, by less than the kernel's width, which is a fifth of their SD.
		sd := stat.PopStdDev(curve.X, curve.Y)
		if math.Abs(area-1) > 0.01 || math.Abs(mean/area-want) > 0.1*sd {
			s.Errorf("%q has an area of %v and a mean of %v, want %v", curve.Name, area, mean/area, want)
		}
	}
}

// hasMean checks a dot against the mean over subjects, and the data's interval.
func (s sitting) hasMean(d dot, isShare bool, of func(*fitting.SubjectFit) float64) {
	s.Helper()
	mean, half := s.overSubjects(of)
	s.equal(d, d.y, mean)
	switch {
	case d.isBand() && !(d.low < d.y && d.y < d.high):
		s.Errorf("the band of %+v misses the model", d)
	case d.isModel() || strings.Contains(d.series, "without"):
	case isShare:
		s.equal(d, d.high, min(1, mean+half))
	default:
		s.equal(d, d.high, mean+half)
	}
}

var flankers = map[string]string{"1": "alike", "-1": "opposed"}

func (s sitting) checkStatistic(f *figure.Figure) {
	for _, d := range dotsOf(f) {
		name := strings.Replace(strings.TrimSuffix(f.Name, "-mean"), "inhibition", "response_rate", 1)
		if strings.HasPrefix(name, "responses-by-") {
			name = map[bool]string{true: "mean_srt", false: "mean_rrt"}[strings.HasPrefix(d.series, "first")]
		}
		isHere := func(row fitting.Row) bool {
			for column, value := range row.Conditions {
				if column == "compatibility" {
					return strings.Contains(d.words, flankers[fmt.Sprint(value)])
				}
				return value == d.x && d.isAt(row.Levels) && !strings.Contains(d.series, "without")
			}
			return d.isAt(row.Levels) && (f.XNames != nil || strings.Contains(d.series, "without"))
		}
		s.hasMean(d, isShare(name), func(fit *fitting.SubjectFit) float64 {
			i := slices.IndexFunc(fit.Cells, isHere)
			if i < 0 || fit.Cells[i].Statistics[name].Observed == nil {
				return math.NaN()
			} else if d.isModel() {
				return *fit.Cells[i].Statistics[name].Predicted
			}
			return *fit.Cells[i].Statistics[name].Observed
		})
	}
}

// lastNumber is that with which a dot's label ends.
func (s sitting) lastNumber(d dot) float64 {
	number, err := strconv.ParseFloat(d.label[strings.LastIndex(d.label, " ")+1:], 64)
	s.must(err)
	return number
}

func (s sitting) checkQuantileProbability(f *figure.Figure) {
	if got := len(dotsOf(f)); got != 12*2*5*2 {
		s.Errorf("it has %d dots", got)
	}
	for i, d := range dotsOf(f) {
		if d.isModel() && i%7 > 0 { // since they take long to find
			continue
		}
		inCell := func(t trial) bool {
			return d.isAt(map[string]string{"cue": t.text("cue"), "drug": t.text("drug"), "pace": t.text("pace")})
		}
		chose := func(t trial) bool { return strings.Contains(d.label, fmt.Sprint("correct = ", t.correct)) }
		rt, _ := s.overSubjects(func(fit *fitting.SubjectFit) float64 {
			own := s.trialsOf(d, fit.Subject, func(t trial) bool { return inCell(t) && chose(t) })
			return quantileOf(own, s.lastNumber(d))
		})
		share, _ := s.overSubjects(func(fit *fitting.SubjectFit) float64 {
			all := s.trialsOf(d, fit.Subject, inCell)
			count := float64(len(all))
			return 1 - float64(len(slices.DeleteFunc(all, chose)))/count
		})
		s.equal(d, d.y, rt)
		s.equal(d, d.x, share)
	}
}

func (s sitting) checkDeciles(f *figure.Figure) {
	for _, d := range dotsOf(f) {
		s.hasMean(d, false, func(fit *fitting.SubjectFit) float64 {
			if !d.isAt(fit.Cells[0].Levels) {
				return math.NaN()
			}
			return quantileOf(s.trialsOf(d, fit.Subject, func(t trial) bool {
				return strings.Contains(d.series, t.text("probability"))
			}), d.x)
		})
	}
}

func (s sitting) checkDelta(f *figure.Figure) {
	for _, d := range dotsOf(f) {
		decile := func(fit *fitting.SubjectFit, code string) float64 {
			return quantileOf(s.trialsOf(d, fit.Subject, func(t trial) bool {
				return t.correct == 1 && t.text("compatibility") == code
			}), s.lastNumber(d))
		}
		s.hasMean(d, false, func(fit *fitting.SubjectFit) float64 { return decile(fit, "-1") - decile(fit, "1") })
		x, _ := s.overSubjects(func(fit *fitting.SubjectFit) float64 {
			return (decile(fit, "-1") + decile(fit, "1")) / 2
		})
		s.equal(d, d.x, x)
	}
}

func (s sitting) checkAccuracy(f *figure.Figure) {
	for _, d := range dotsOf(f) {
		meanIn := func(fit *fitting.SubjectFit, of func(trial) float64) (mean float64) {
			all := s.trialsOf(d, fit.Subject, func(t trial) bool {
				return strings.Contains(d.series, flankers[t.text("compatibility")])
			})
			fifth := all[(int(s.lastNumber(d))-1)*len(all)/5 : int(s.lastNumber(d))*len(all)/5]
			for _, t := range fifth {
				mean += of(t) / float64(len(fifth))
			}
			return mean
		}
		s.hasMean(d, true, func(fit *fitting.SubjectFit) float64 {
			return meanIn(fit, func(t trial) float64 { return t.correct })
		})
		x, _ := s.overSubjects(func(fit *fitting.SubjectFit) float64 {
			return meanIn(fit, func(t trial) float64 { return t.rt })
		})
		s.equal(d, d.x, x)
	}
}

func TestAFactorialDesignHasAnAxisColoursAndPanels(t *testing.T) {
	s := sit(t, factorialFit, factorialTrials())
	page := s.checkAll("quantile-probability", "levels-v_correct", "contrasts-v_correct", "contrast-haste")
	f := s.figure(page, "mean_rt-mean")
	if f.X != "cue" || fmt.Sprint(f.XNames, f.Panels) != "[same blank other] [pace: slow pace: fast]" ||
		len(dotsOf(f)) != 24 {
		t.Errorf("%s has %q, the panels %q and %d dots", f.X, f.XNames, f.Panels, len(dotsOf(f)))
	}
	if slices.ContainsFunc(f.Series, func(s figure.Series) bool { return s.Style == figure.Line }) {
		t.Error("a line joins levels that lie on no scale")
	}

	// The first release wrote the means, the estimates in the order of the free parameters, and a subject's plots.
	want := []string{"mean_rt-mean", "share[correct=1]-mean", "share[correct=0]-mean", "sd_rt-mean"}
	for _, name := range s.result.Fits[0].Free {
		want = append(want, "estimates-"+name)
	}
	figures := s.page("bob").Figures()
	for i, name := range append(want, "quantile-probability", "mean_rt") {
		if figures[i].Name != name {
			t.Errorf("file %d is of %s, and was of %s", i+1, figures[i].Name, name)
		}
	}
	for _, d := range dotsOf(figures[len(want)+1]) {
		cells := s.fitOf("bob").Cells
		cell := cells[slices.IndexFunc(cells, func(row fitting.Row) bool { return d.isAt(row.Levels) })]
		c := cell.Statistics["mean_rt"]
		if d.isModel() {
			s.equal(d, d.y, *c.Predicted)
		} else {
			s.has(d, d.y, *c.Observed, [2]float64{*c.Low, *c.High})
		}
	}
}

func TestAGroupModelHasItsPosteriorsAndBands(t *testing.T) {
	s := sit(t, `model = "later"
		subject = "who"
		objective.kind = "g2"
		parameters = { k = 0.1, mu.prior = "normal(5, 3)" }
		group = { method = "hierarchical", by = "team", correlated = true, covariates = { mu = ["age"] } }`,
		latencyTrials(people, 80))
	page := s.checkAll("deciles", "group-posterior-mean-mu", "group-posterior-sd-sigma", "group-correlations",
		"slope-mu[team=blue]-age", "shrinkage-mu")
	for _, name := range []string{"deciles", "mean_rt-mean"} {
		if f := s.figure(page, name); !slices.ContainsFunc(dotsOf(f), dot.isBand) ||
			!strings.Contains(f.Caption, "the group model") {
			t.Errorf("%s has no band, or its caption is %q", name, f.Caption)
		}
	}
	s.checkSubject("bob")
	// The fit has its own bands of each subject. Those of a mean of three combine as their variances do.
	dots := dotsOf(s.figure(page, "mean_rt-mean"))
	for _, d := range slices.DeleteFunc(dots, func(d dot) bool { return !d.isBand() }) {
		squares := 0.0
		for _, fit := range s.result.Fits {
			for _, row := range fit.Cells {
				if band := row.Bands["mean_rt"]; d.isAt(row.Levels) && row.Conditions["probability"] == d.x {
					squares += (band[1] - band[0]) * (band[1] - band[0])
				}
			}
		}
		if ratio := (d.high - d.low) / (math.Sqrt(squares) / 3); math.Abs(ratio-1) > 0.25 {
			t.Errorf("the band of %+v is %.2f times as wide as the subjects' make it", d, ratio)
		}
	}
	shows(t, strings.Join(newTerms(s.run, &s.result.Result).methods(s.result).Paragraphs, " "),
		"(variant prior; Carpenter and Williams 1995) was fitted to 480 trials of 6 subjects",
		"mu (2 to 15) and sigma (0.1 to 3). The fit held k = 0.1.", "the observed 0.1, 0.3, 0.5, 0.7 and 0.9 quantiles",
		"normal(5, 3) for mu, cut off at the bounds, and otherwise uniform", "half-normal prior", "linear in age",
		"Each of 4 Markov chains", "Gelman A (2006). Prior", "Marquardt DW (1963).",
	)
}

func TestAConflictTaskHasItsDeltaPlotInTheUsersWords(t *testing.T) {
	trials := synthetic("who,Flankers,rt,correct", 600, func(i int, noise *rand.Rand) string {
		return fmt.Sprintf("%s,%s,%.1f,%.0f", people[i%3], []string{"alike", "opposed"}[i%2],
			float64(400+40*(i%2))*math.Exp(0.15*noise.NormFloat64()), oneIf(noise.Float64() > 0.1))
	})
	s := sit(t, `model = "dmc"
		subject = "who"
		data.columns = { compatibility = "Flankers" }
		data.levels = { compatibility = { alike = 1, opposed = -1 } }
		parameters = { mu = 0.6, b = 60, amp = 20, tau = 100, n = 2, alpha = 3, t0_sd = 30 }`, trials)
	page := s.checkAll("delta-correct", "conditional-accuracy")
	if y := s.figure(page, "delta-correct").Y; y != "Flankers: opposed less alike (ms)" {
		t.Errorf("the delta plot is of %q", y)
	}
}

// stopTrials have three delays, from each subject's first.
func stopTrials(firstDelay func(subject int) int) string {
	return synthetic("who,ssd,rt", 1440, func(i int, noise *rand.Rand) string {
		rt, delay := 350+60*noise.NormFloat64(), firstDelay(i%3)+60*(i/3%4)
		switch {
		case i/3%4 == 3:
			return fmt.Sprintf("%s,,%.1f", people[i%3], rt)
		case rt > float64(delay+170):
			return fmt.Sprintf("%s,%d,", people[i%3], delay)
		}
		return fmt.Sprintf("%s,%d,%.1f", people[i%3], delay, rt)
	})
}

const stopFit = `model = "stop-race"
	subject = "who"
	objective.kind = "g2"
	parameters = { sigma_go = 55, tau_go = 10, sigma_stop = 10, tau_stop = 10, failures = 0 }`

func TestAStopTaskHasItsInhibitionFunctionAndItsSSRT(t *testing.T) {
	s := sit(t, stopFit, stopTrials(func(int) int { return 120 }))
	s.checkAll("inhibition", "estimates-ssrt")
	if header := subjectTable(s.result.Fits).Header; !slices.Contains(header, "ssrt") {
		t.Errorf("the subjects have %q", header)
	}
}

func TestSubjectsOwnDelaysAreMatchedByRank(t *testing.T) {
	s := sit(t, stopFit, stopTrials(func(subject int) int { return 110 + 10*subject }))
	dots := slices.DeleteFunc(dotsOf(s.figure(s.page(), "inhibition")), dot.isModel)
	for rank := range 3 {
		d := dots[rank]
		s.equal(d, d.x, float64(120+60*rank))
		s.hasMean(d, true, func(fit *fitting.SubjectFit) float64 {
			delay := fmt.Sprint(110 + 10*slices.Index(people, fit.Subject) + 60*rank)
			return float64(len(s.trialsOf(d, fit.Subject, func(t trial) bool { return t.text("ssd") == delay }))) / 120
		})
	}
}

func TestADualTaskHasBothRTsBySOA(t *testing.T) {
	trials := synthetic("who,soa,first,second", 360, func(i int, noise *rand.Rand) string {
		soa, rt := 100+300*(i/3%3), 550+90*noise.NormFloat64()
		second := max(rt-float64(soa), 100) + 400 + 60*noise.NormFloat64()
		return fmt.Sprintf("%s,%d,%.1f,%.1f", people[i%3], soa, rt, second)
	})
	sit(t, `model = "bottleneck"
		subject = "who"
		data.columns = { srt = "first", rrt = "second" }
		parameters = { c1 = 300, cv1 = 0.3, p2 = 100, c2 = 250, cv2 = 0.3, m2 = 150 }`, trials,
	).checkAll("responses-by-soa")
}

func TestEveryOneOfAHundredSubjectsIsShown(t *testing.T) {
	var names []string
	for i := range 100 {
		names = append(names, fmt.Sprint("s", i))
	}
	s := sit(t, "model = 'later'\nsubject = 'who'\nparameters = { k = 0.1, sigma = 0.6 }", latencyTrials(names, 30))
	f := s.figure(s.page(), "estimates-mu")
	if s.checkEstimates(f); f.OffScale() || f.XNames[99] != "s2" {
		t.Errorf("the fastest is %s, or is off the scale", f.XNames[99])
	}
}

func TestRivalsWithOtherCellsAreOverlaidOnTheSameData(t *testing.T) {
	fine := sit(t, factorialFit, factorialTrials())
	coarse := sit(t, `model = "lba"
		subject = "who"
		parameters = { A = 0.5, t0 = 200, B.by = "pace" }`, factorialTrials())
	rivals := map[string]Rival{"coarse": {coarse.run, &coarse.result.Result}, "fine": {fine.run, &fine.result.Result}}
	page := Comparison([]fitting.Ranked{{Name: "coarse"}, {Name: "fine"}}, rivals)
	for name, points := range map[string]int{"mean_rt-rivals": 12, "quantile-probability": 120} {
		counts := map[string]int{}
		for _, d := range dotsOf(fine.figure(page, name)) {
			counts[d.series]++
		}
		if !maps.Equal(counts, map[string]int{"data": points, "1. coarse": points, "2. fine": points}) {
			t.Errorf("%s has %v", name, counts)
		}
	}
	for _, d := range dotsOf(fine.figure(page, "mean_rt-rivals")) {
		s := map[bool]sitting{true: coarse, false: fine}[d.series == "1. coarse"]
		want, _ := s.overSubjects(func(fit *fitting.SubjectFit) float64 {
			row := fit.Cells[slices.IndexFunc(fit.Cells, func(row fitting.Row) bool { return d.isAt(row.Levels) })]
			if d.series == "data" {
				return *row.Statistics["mean_rt"].Observed
			}
			return *row.Statistics["mean_rt"].Predicted
		})
		s.equal(d, d.y, want)
	}
}
