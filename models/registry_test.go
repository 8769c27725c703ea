package models_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/models"
)

type declared models.Spec

func (d declared) Spec() models.Spec          { return models.Spec(d) }
func (declared) Simulate(*models.Batch) error { return nil }

func TestRegisterRefusesASpecThatContradictsItself(t *testing.T) {
	valid := func() declared {
		return declared{
			Name: "mine", Outcomes: []models.Outcome{{Name: "rt"}},
			Parameters: []models.Parameter{{Name: "mu", Bounds: models.Range{Max: 1}}},
		}
	}
	for want, spoil := range map[string]func(*declared){
		"lower-case":        func(d *declared) { d.Name = "My model" },
		"needs Bounds":      func(d *declared) { d.Parameters[0].Bounds.Max = 0 },
		"kind Response":     func(d *declared) { d.Outcomes[0].Kind = models.Measure },
		"declared twice":    func(d *declared) { d.Conditions = []models.Condition{{Name: "mu"}} },
		`did you mean "mu"`: func(d *declared) { d.Variants = []models.Variant{{Free: []string{"nu"}}} },
	} {
		d := valid()
		spoil(&d)
		if err := models.Register(d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	_ = models.Register(valid()) // it is there already if the test is repeated
	if _, err := models.Lookup("mine"); err != nil || models.Register(valid()) == nil {
		t.Errorf("it is not found (%v), or can be registered twice", err)
	}
}

// A trial's noise depends on its index, not on the batch that it is in.
func ExampleBatch_Noise() {
	whole := models.Batch{Seed: 7}
	tail := models.Batch{Seed: 7, First: 100}
	a, b := whole.Noise(102), tail.Noise(2)
	fmt.Println(a.Normal() == b.Normal())
	// Output: true
}

// Simulate a built-in model, with nothing imported but this package.
func Example() {
	model, err := models.Find("integrators", "independent")
	if err != nil {
		log.Fatal(err)
	}
	simulation, err := models.Experiment{
		Model:      model,
		Params:     map[string]float64{"tau": 80, "t0": 100},
		Conditions: map[string][]float64{"soa": {0, 200}},
		Trials:     500,
		Seed:       1,
	}.Check()
	if err != nil {
		log.Fatal(err)
	}
	trials, err := simulation.Table(context.Background(), 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d trials; the mean saccade RT is %.0f ms\n", trials.Rows(), stat.Mean(trials.Values("srt"), nil))
	// Output: 1000 trials; the mean saccade RT is 260 ms
}
