package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// A study is the cells of one subject or of several, as the data have them and as one model or several predict them.
type study struct {
	sieve
	matching
	members []member
	models  []string // their names
	plot    string   // the usual one of the first that has one
}

// A member is one subject. Its digests are by cell of the study.
type member struct {
	fit              *fitting.SubjectFit
	data             []digest
	models, replicas [][]digest
}

// A trialSource gives a subject's trials.
type trialSource func(subject string) *datasets.Table

func noTrials(string) *datasets.Table { return &datasets.Table{} }

// newStudy has the data of some fits, and as yet no model.
func (t terms) newStudy(fits []*fitting.SubjectFit, observed trialSource) *study {
	s := &study{sieve: t.sieve(), matching: t.match(fits), plot: t.model.Plot}
	for i, fit := range fits {
		s.members = append(s.members, member{fit: fit})
		s.members[i].data = s.digests(i, observed(fit.Subject), func(row fitting.Row) part {
			return partOf(row, observedSide)
		})
	}
	return s
}

// studyOf has the data and the model of some fits.
func (t terms) studyOf(fits []*fitting.SubjectFit, observed, simulated trialSource) *study {
	s := t.newStudy(fits, observed)
	s.addModel("model", fits, simulated)
	return s
}

// With more than mostTimedCells, a plot of their quantiles would be slow to make and could not be read.
const mostTimedCells = 300

// digests pools a subject's cells into those of the study.
func (s *study) digests(subject int, trials *datasets.Table, statistics func(fitting.Row) part) []digest {
	rows := s.members[subject].fit.Cells
	if len(rows) > mostTimedCells {
		trials = &datasets.Table{}
	}
	return s.gathered(subject, func(cell int) (part, []response) {
		return statistics(rows[cell]), s.responses(trials, s.trialsIn(trials, rows[cell]))
	})
}

func (s *study) gathered(subject int, of func(cell int) (part, []response)) []digest {
	parts, responses := make([][]part, len(s.cells)), make([][]response, len(s.cells))
	for cell, place := range s.places[subject] {
		statistics, own := of(cell)
		parts[place], responses[place] = append(parts[place], statistics), append(responses[place], own...)
	}
	all := make([]digest, len(s.cells))
	for place := range all {
		all[place].statistics = pooled(parts[place])
		all[place].addResponses(responses[place])
	}
	return all
}

// addModel adds the predictions of some fits of the same subjects, which may cut the trials into other cells.
func (s *study) addModel(name string, fits []*fitting.SubjectFit, simulated trialSource) {
	s.models = append(s.models, name)
	for i := range s.members {
		m := &s.members[i]
		own := &fitting.SubjectFit{}
		for _, fit := range fits {
			if fit.Subject == m.fit.Subject {
				own = fit
			}
		}
		m.models = append(m.models, s.digests(i, simulated(m.fit.Subject), func(row fitting.Row) part {
			if own == m.fit {
				return partOf(row, predictedSide)
			}
			var parts []part
			for _, other := range own.Cells {
				if s.overlap(row, other) {
					parts = append(parts, partOf(other, predictedSide))
				}
			}
			return part{row.N, pooled(parts)}
		}))
	}
}

// overlap reports whether another fit's cell holds the middle of this one, by all the columns that both have.
func (s *study) overlap(row, other fitting.Row) bool {
	for name, level := range row.Levels {
		if own, has := other.Levels[name]; has && own != level {
			return false
		}
	}
	for name, value := range row.Conditions {
		own, has := other.Conditions[name]
		bin, isBinned := other.Bins[name]
		if has && Number(own) != Number(value) && (!isBinned || value < bin[0] || value > bin[1]) {
			return false
		}
	}
	for _, c := range s.model.Conditions {
		_, has := row.Conditions[c.Name]
		if _, otherHas := other.Conditions[c.Name]; c.Baseline && has != otherHas {
			return false
		}
	}
	return true
}

// addReplica may be called for several subjects at once.
func (s *study) addReplica(fit *fitting.SubjectFit, cells []fitting.Replica) {
	for i := range s.members {
		if m := &s.members[i]; m.fit == fit {
			m.replicas = append(m.replicas, s.gathered(i, func(cell int) (part, []response) {
				own := cells[cell]
				return part{fit.Cells[cell].N, own.Statistics}, s.responses(own.Trials, countTo(own.Trials.Rows()))
			}))
		}
	}
}

// A probe takes one number from a subject's cells. It is NaN if it would rest on fewer than the least trials.
type probe func(cells []digest, least int) float64

// A reading is a probe's mean over the subjects whose data have it.
type reading struct {
	data, low, high float64 // with the 95% interval over subjects
	subjects        int
	models          []float64
	band            [2]float64 // holds 95% of the replicas' means
}

// fixed is a reading on which data and models agree, such as a condition.
func (s *study) fixed(value float64) reading {
	return reading{data: value, models: slices.Repeat([]float64{value}, len(s.models))}
}

// read needs so many observed trials. The models are averaged over the same subjects as the data.
func (s *study) read(p probe, least int) reading {
	r := reading{low: math.NaN(), high: math.NaN(), band: [2]float64{math.NaN(), math.NaN()}}
	var values []float64
	var counted []member
	replicas := math.MaxInt
	for _, m := range s.members {
		if value := p(m.data, least); !math.IsNaN(value) {
			values, counted = append(values, value), append(counted, m)
			replicas = min(replicas, len(m.replicas))
		}
	}
	meanOf := func(side func(member) []digest) float64 {
		sum, count := 0.0, 0.0
		for _, m := range counted {
			if value := p(side(m), 1); !math.IsNaN(value) {
				sum, count = sum+value, count+1
			}
		}
		return sum / count
	}
	r.data, r.subjects = meanOf(func(m member) []digest { return m.data }), len(values)
	if n := float64(len(values)); n > 1 {
		half := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdDev(values, nil) / math.Sqrt(n)
		r.low, r.high = r.data-half, r.data+half
	}
	for k := range s.models {
		r.models = append(r.models, meanOf(func(m member) []digest { return m.models[k] }))
	}
	var means []float64
	for k := 0; k < replicas && counted != nil; k++ {
		if mean := meanOf(func(m member) []digest { return m.replicas[k] }); !math.IsNaN(mean) {
			means = append(means, mean)
		}
	}
	if 2*len(means) > replicas {
		r.band = [2]float64(quantiles(means, 0.025, 0.975))
	}
	return r
}

// statistic reads one of a cell's. A lone subject's has the interval and the band of the result.
func (s *study) statistic(cell int, name string) reading {
	r := s.read(func(cells []digest, _ int) float64 {
		if value, has := cells[cell].statistics[name]; has {
			return value
		}
		return math.NaN()
	}, 1)
	if len(s.members) > 1 {
		if isShare(name) {
			return r.within(0, 1)
		}
		return r
	}
	row := s.cells[cell]
	r.low, r.high = orNaN(row.Statistics[name].Low), orNaN(row.Statistics[name].High)
	if band, has := row.Bands[name]; has && len(s.models) == 1 {
		r.band = band
	}
	return r
}

// within cuts the interval off at the values that are possible.
func (r reading) within(least, most float64) reading {
	r.low, r.high = max(least, r.low), min(most, r.high)
	return r
}

// statistics lists those that are worth showing.
func (s *study) statistics() []string {
	var rows []fitting.Row
	for cell := range s.cells {
		row := fitting.Row{Statistics: map[string]fitting.Compared{}}
		for _, m := range s.members {
			for name := range m.data[cell].statistics {
				if _, isRead := row.Statistics[name]; isRead {
					continue
				}
				if r := s.statistic(cell, name); r.subjects > 0 {
					row.Statistics[name] = fitting.Compared{Observed: &r.data, Predicted: &r.models[0]}
				}
			}
		}
		rows = append(rows, row)
	}
	return statisticOrder(rows)
}
