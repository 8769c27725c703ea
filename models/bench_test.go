package models_test

import (
	"fmt"
	"testing"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/internal/testkit/processor"
)

const plainDiffusion = `time s
step %d ms
deadline 10 s
parameter v = 1
parameter b = 0.75
response rt ms
choice upper
state x = 0
dx = v*dt + dW
when x >= b: rt = t; upper = 1
when x <= -b: rt = t; upper = 0`

// BenchmarkModelFiles times whole trials, with their summaries, on each kernel. The built-in
// integrators are among them, to be set beside the same model as equations.
func BenchmarkModelFiles(b *testing.B) {
	const trials = 20_000
	monkeyJ := modeltest.Params{"tau": 85.572, "t0": 0, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}
	for _, c := range []struct {
		name   string
		model  modeltest.Case
		step   float64
		offset float64 // from the last response to the end of a trial
	}{
		{"integrators", modeltest.Case{Model: "integrators", Params: monkeyJ}, 0.5, 300},
		{"coupled", modeltest.Case{Model: "testdata/coupled.model", Params: monkeyJ}, 0.5, 300},
		{"diffusion-1ms", written(b, fmt.Sprintf(plainDiffusion, 1)), 1, 0},
		{"diffusion-4ms", written(b, fmt.Sprintf(plainDiffusion, 4)), 4, 0},
		{"lca", modeltest.Case{Model: "lca", Params: modeltest.Params{"t0": 0}}, 1, 0},
		{"dmc", modeltest.Case{Model: "dmc"}, 4, -320},
		{"later", modeltest.Case{Model: "later"}, 1, 0},
	} {
		if c.offset > 0 {
			c.model.Conditions = modeltest.Conditions{"soa": {c.offset}}
		}
		for _, kernel := range vector.Available() {
			b.Run(c.name+"/"+kernel.String(), func(b *testing.B) {
				defer vector.Use(vector.Active())
				vector.Use(kernel)
				model, batch := c.model.Batch(b, 0, trials)
				last := model.Responses()[len(model.Responses())-1]
				layout := design.Layout{Responses: []string{last}, Windows: [][2]float64{{-1e9, 1e9}}}
				var summary design.Summary
				begun := processor.Time()
				for b.Loop() {
					batch.Seed++
					_ = model.Simulate(batch)
					summary = layout.Summarise(func(name string) []float64 { return batch.Outcomes[name] }, trials, nil)
				}
				perTrial := float64(processor.Time()-begun) / float64(b.N) / trials
				b.ReportMetric(perTrial, "ns/trial")
				b.ReportMetric(perTrial*c.step/(layout.Moments(summary, -1).Mean(0)+c.offset), "ns/step")
			})
		}
	}
}
