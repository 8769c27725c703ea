// Readouts asks whether another read-out, or other ends of the field, would meet the claims of Wilimzig, Schneider
// and Schöner (2006) about two targets. It edits the saccade field's model file, and searches the distances between
// targets for each edit. For the unedited field it also searches the numbers that the paper leaves open. As in
// ../readings, a search fits a "model" whose outcome is a shortfall to zero.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// What a search finds is judged on more trials, with other noise.
const (
	searchTrials, searchSeed = 32, 1
	judgedTrials, judgedSeed = 256, 2
)

// shortfalls is the model whose outcome is a claim's shortfall, under the read-out that is best for all claims.
type shortfalls struct {
	field *models.Setup
	known *sync.Map // by reading, a function that returns its claims
}

func (shortfalls) Spec() models.Spec {
	open := func(name string, ours, low, high float64) models.Parameter {
		return models.Parameter{Name: name, Default: ours, Bounds: models.Range{Min: low, Max: high}}
	}
	return models.Spec{
		Name: "shortfalls",
		Parameters: []models.Parameter{
			open("w_exc", 8.4, 3, 12), open("sigma_w", 10, 7, 10), open("sigma_target", 5, 3.5, 5),
			open("w_ini", 5, 4, 7), open("n_s", 5, 1, 16), open("critical", 36, 20, 56), open("lure", 28, 16, 56),
		},
		Conditions: []models.Condition{{Name: "claim"}},
		Outcomes:   []models.Outcome{{Name: "shortfall"}},
	}
}

func (shortfalls) Plan(*models.Batch) (models.Plan, error) { //nolint:unparam // the interface has the error
	return models.Plan{Cost: 1e4, NoiseFree: true}, nil
}

func (s shortfalls) Simulate(b *models.Batch) error {
	reading := maps.Clone(b.Params)
	known, _ := s.known.LoadOrStore(fmt.Sprint(reading), sync.OnceValue(func() [numClaims]claim {
		l := newLab(s.field, reading, searchTrials, searchSeed)
		return l.claims(ranked(l)[0])
	}))
	claims := known.(func() [numClaims]claim)()
	for i := range b.Trials {
		b.Outcomes["shortfall"][i] = claims[int(b.Conditions["claim"][i])].shortfall()
	}
	return nil
}

// ranked returns the read-outs, the best first.
func ranked(l lab) []string {
	names := readouts()
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(l.shortfall(a), l.shortfall(b)) })
	return names
}

func main() {
	first := flag.Int("from", 0, "begin with this edit, counted from 0")
	flag.Parse()
	asPrinted := values{"w_exc": 8.4, "sigma_w": 10, "sigma_target": 5, "w_ini": 5, "n_s": 5}
	for _, e := range edits[*first:] {
		field := e.model()
		judge(e.name+", with the printed numbers", field, search(field, asPrinted, 24, 4))
		if e.changes == nil {
			judge(e.name+", with all open", field, search(field, nil, 60, 20))
		}
	}
}

func search(field *models.Setup, held values, points, generations int) values {
	numbers := make([]float64, numClaims)
	for i := range numbers {
		numbers[i] = float64(i)
	}
	zeros := &datasets.Table{}
	zeros.Add("claim", "", numbers)
	zeros.Add("shortfall", "", make([]float64, numClaims))
	fixed := map[string]fitting.Parameter{}
	for name, value := range held {
		fixed[name] = fitting.Parameter{Value: &value}
	}
	result := must(fitting.Fit(context.Background(), zeros, fitting.Settings{
		Model:      must(models.NewSetup(shortfalls{field, &sync.Map{}}, "")),
		Parameters: fixed,
		Objective:  fitting.Objective{Statistics: []string{"mean_shortfall"}},
		Intervals:  fitting.Intervals{Method: fitting.NoIntervals},
		Search: fitting.Search{Stages: []fitting.Stage{
			{Method: fitting.Halton, Points: points}, {Method: fitting.CMAES, Starts: 1, MaxIterations: generations},
		}},
	}))
	return result.Fits[0].Params
}

func judge(title string, field *models.Setup, reading values) {
	l := newLab(field, reading, judgedTrials, judgedSeed)
	fmt.Printf("\n%s\n", title)
	for _, name := range slices.Sorted(maps.Keys(reading)) {
		fmt.Printf("%s %.3g  ", name, reading[name])
	}
	fmt.Println()
	for _, readout := range ranked(l) {
		fmt.Printf("%s %.2f  ", readout, l.shortfall(readout))
	}
	fmt.Println()
	for _, c := range l.claims(ranked(l)[0]) {
		fmt.Println(c)
	}
}
