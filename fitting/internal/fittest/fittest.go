// Package fittest has what the tests of fitting's parts share: a model whose every statistic has a closed form,
// and samples without sampling error.
package fittest

import (
	"maps"
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/models"
)

// Regression is the model rt = mu + slope*load + sd*z. Its other outcomes are only declared.
type Regression struct {
	// Even takes z from evenly spread quantiles, so that a few thousand trials have next to no noise.
	Even bool
}

// Spec implements models.Model.
func (Regression) Spec() models.Spec {
	return models.Spec{
		Name: "regression",
		Parameters: []models.Parameter{
			{Name: "mu", Default: 300, Bounds: models.Range{Min: 100, Max: 500}},
			{Name: "slope", Bounds: models.Range{Min: -50, Max: 50}},
			{Name: "sd", Default: 30, Bounds: models.Range{Min: 10, Max: 60}},
		},
		Conditions: []models.Condition{{Name: "load"}},
		Outcomes:   []models.Outcome{{Name: "rt"}, {Name: "second"}, {Name: "error", Kind: models.Choice}},
	}
}

const evenBits = 14

var evenDeviates = Normal(1<<evenBits, 0, 1)

// Simulate implements models.Model.
func (r Regression) Simulate(b *models.Batch) error {
	mu, slope, sd := b.Params["mu"], b.Params["slope"], b.Params["sd"]
	rts, loads := b.Outcomes["rt"], b.Conditions["load"]
	for i := range b.Trials {
		z := evenDeviates[(bits.Reverse64(b.First+uint64(i))^b.Seed)>>(64-evenBits)] // van der Corput's order
		if !r.Even {
			noise := b.Noise(i)
			z = noise.Normal()
		}
		rts[i] = mu + float64(slope*loads[i]) + float64(sd*z)
	}
	return nil
}

// Setup returns the model, ready for use.
func (r Regression) Setup(t testing.TB) *models.Setup {
	t.Helper()
	return Must(models.NewSetup(r, ""))(t)
}

// Must returns a value, or ends the test on an error.
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// Quantiles returns n evenly spread ones of a distribution.
func Quantiles(n int, quantile func(share float64) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = quantile((float64(i) + 0.5) / float64(n))
	}
	return values
}

// Deviate is the standard normal quantile.
func Deviate(share float64) float64 { return math.Sqrt2 * math.Erfinv(float64(2*share)-1) }

// Normal returns n evenly spread quantiles of a normal distribution.
func Normal(n int, mean, sd float64) []float64 {
	return Quantiles(n, func(share float64) float64 { return mean + float64(sd*Deviate(share)) })
}

// Copies returns n of a value.
func Copies(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// Columns are trials.
type Columns map[string][]float64

// ByLoad returns trials with the first sample at load 0, the next at load 1, and so on.
func ByLoad(samples ...[]float64) Columns {
	c := Columns{"rt": slices.Concat(samples...)}
	for load, sample := range samples {
		c["load"] = append(c["load"], Copies(len(sample), float64(load))...)
	}
	return c
}

// Values is the trials as design.Columns.
func (c Columns) Values(name string) []float64 { return c[name] }

// Table has the columns in the order of their names.
func (c Columns) Table() *datasets.Table {
	table := &datasets.Table{}
	for _, name := range slices.Sorted(maps.Keys(c)) {
		table.Add(name, "", slices.Clone(c[name]))
	}
	return table
}

// Arrange sorts trials into cells. The options' model is Regression unless they have one.
func (c Columns) Arrange(t testing.TB, o cells.Options) *cells.Data {
	t.Helper()
	if o.Model == nil {
		o.Model = Regression{}.Setup(t)
	}
	o.Outcomes = []string{"rt"}
	if c["second"] != nil {
		o.Outcomes = append(o.Outcomes, "second")
	}
	table := c.Table()
	return Must(cells.Arrange(table, table.Take(nil), o))(t)
}
