package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// fifths is the number of parts into which a conditional accuracy function cuts the RTs.
const fifths = 5

// A digest is what the plots need of one subject's cell. The zero one is that of a cell that the subject lacks.
type digest struct {
	statistics map[string]float64
	all        timing
	byChoice   map[float64]timing
	// rts and accuracies are the means in each fifth of the RTs.
	rts, accuracies []float64
}

// A timing is the distribution of some RTs.
type timing struct {
	trials  int
	deciles []float64
}

// decile is NaN with fewer than the least trials.
func (t timing) decile(index, least int) float64 {
	if t.trials < max(1, least) {
		return math.NaN()
	}
	return t.deciles[index]
}

// A response is one trial's first fitted outcome, and its choice. That is 1 if the data have none.
type response struct{ rt, choice float64 }

func (d *digest) addResponses(responses []response) {
	if len(responses) == 0 {
		return
	}
	slices.SortStableFunc(responses, func(a, b response) int { return cmp.Compare(a.rt, b.rt) })
	var rts, correct []float64
	byChoice := map[float64][]float64{}
	for _, r := range responses {
		rts, correct = append(rts, r.rt), append(correct, oneIf(r.choice == 1))
		byChoice[r.choice] = append(byChoice[r.choice], r.rt)
	}
	d.all, d.byChoice = timing{len(rts), quantilesOfSorted(rts, deciles)}, map[float64]timing{}
	for choice, own := range byChoice {
		d.byChoice[choice] = timing{len(own), quantilesOfSorted(own, deciles)}
	}
	for part := 0; part < fifths && len(rts) >= fifths; part++ {
		from, end := part*len(rts)/fifths, (part+1)*len(rts)/fifths
		d.rts = append(d.rts, stat.Mean(rts[from:end], nil))
		d.accuracies = append(d.accuracies, stat.Mean(correct[from:end], nil))
	}
}

// A part is the statistics of so many trials.
type part struct {
	trials     int
	statistics map[string]float64
}

func partOf(row fitting.Row, side func(fitting.Compared) *float64) part {
	p := part{row.N, map[string]float64{}}
	for name, c := range row.Statistics {
		p.statistics[name] = orNaN(side(c))
	}
	return p
}

func observedSide(c fitting.Compared) *float64  { return c.Observed }
func predictedSide(c fitting.Compared) *float64 { return c.Predicted }

// pooled averages each statistic of some parts, weighted by the trials that it is taken from.
func pooled(parts []part) map[string]float64 {
	if len(parts) == 1 {
		return parts[0].statistics
	}
	sums, weights := map[string]float64{}, map[string]float64{}
	for _, p := range parts {
		for name, value := range p.statistics {
			weight := float64(max(1, p.trials))
			if rate, has := p.statistics["response_rate"]; has && name != "response_rate" {
				weight *= rate
			}
			if !math.IsNaN(value + weight) {
				sums[name], weights[name] = sums[name]+weight*value, weights[name]+weight
			}
		}
	}
	for name := range sums {
		sums[name] /= weights[name]
	}
	return sums
}

// choice returns the model's first that the data have, or "".
func (t terms) choice() string {
	for _, name := range t.model.OutcomesOf(models.Choice) {
		if t.run.Observed.Column(name) != nil {
			return name
		}
	}
	return ""
}

// A sieve passes simulated trials as the observed ones were passed.
type sieve struct {
	terms
	// choices are those by which trials were selected, or nil.
	choices []float64
}

func (t terms) sieve() sieve {
	s, rules := sieve{terms: t}, t.run.Observed.Selection
	_, isKept := rules.Keep[t.choice()]
	if _, isDropped := rules.Drop[t.choice()]; isKept || isDropped {
		s.choices = commonest(t.run.Observed.Values(t.choice()), math.MaxInt)
	}
	return s
}

// passed returns those of some trials that have every response within its window, and a choice that was kept.
func (s sieve) passed(table *datasets.Table, trials []int) []int {
	for _, name := range s.run.File.Settings.Objective.Outcomes {
		values := table.Values(name)
		window, isSet := s.run.Observed.Selection.Keep[name]
		trials = slices.DeleteFunc(trials, func(trial int) bool {
			return values == nil || math.IsNaN(values[trial]) ||
				isSet && window.IsRange && (values[trial] < window.Min || values[trial] > window.Max)
		})
	}
	if choices := table.Values(s.choice()); s.choices != nil && choices != nil {
		trials = slices.DeleteFunc(trials, func(trial int) bool { return !slices.Contains(s.choices, choices[trial]) })
	}
	return trials
}

func (s sieve) responses(table *datasets.Table, trials []int) (all []response) {
	rts, choices := table.Values(s.run.File.Settings.Objective.Outcomes[0]), table.Values(s.choice())
	for _, trial := range s.passed(table, trials) {
		if choices == nil {
			all = append(all, response{rts[trial], 1})
		} else if !math.IsNaN(choices[trial]) {
			all = append(all, response{rts[trial], choices[trial]})
		}
	}
	return all
}

func countTo(n int) []int {
	indexes := make([]int, n)
	for i := range indexes {
		indexes[i] = i
	}
	return indexes
}

// trialsIn lists those of a subject's trials that belong to a cell.
func (t terms) trialsIn(table *datasets.Table, row fitting.Row) []int {
	var conditions []string
	for _, c := range t.model.Conditions {
		conditions = append(conditions, c.Name)
	}
	selected := selects(row, table, conditions)
	return slices.DeleteFunc(countTo(table.Rows()), func(trial int) bool { return !selected(trial) })
}

// bySubject returns a function that gives one subject's rows of a table, which may be nil.
func (t terms) bySubject(all *datasets.Table) func(subject string) *datasets.Table {
	all = cmp.Or(all, &datasets.Table{})
	column := all.Column(t.run.File.Settings.Subject)
	if column == nil {
		return func(string) *datasets.Table { return all }
	}
	rows := map[string][]int{}
	for row := range all.Rows() {
		rows[column.Text(row)] = append(rows[column.Text(row)], row)
	}
	return func(subject string) *datasets.Table { return all.Take(rows[subject]) }
}

// inTime returns the observed trials, with no response where it came after the deadline.
func (t terms) inTime() *datasets.Table {
	s, trials := t.run.File.Settings, t.run.Observed
	if deadline := (design.Deadline{Time: s.Deadline, Column: s.DeadlineColumn}); deadline.IsSet() {
		trials = trials.Clone()
		deadline.Censor(s.Model, trials.Values, trials.Rows())
	}
	return trials
}
