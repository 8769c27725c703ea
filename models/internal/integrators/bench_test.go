package integrators_test

import (
	"testing"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var monkeyJ = modeltest.Params{"tau": 85.572, "t0": 123.356, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}

func atSOA(params modeltest.Params, soa ...float64) modeltest.Case {
	return modeltest.Case{Model: "integrators", Params: params, Conditions: modeltest.Conditions{"soa": soa}, Seed: 1}
}

// BenchmarkKernels counts only the steps up to each trial's second crossing.
func BenchmarkKernels(b *testing.B) {
	defer vector.Use(vector.Active())
	for _, kernel := range vector.Available() {
		b.Run(kernel.String(), func(b *testing.B) {
			vector.Use(kernel)
			entry, batch := atSOA(monkeyJ, 300).Batch(b, 0, 10_000)
			for b.Loop() {
				if err := entry.Simulate(batch); err != nil {
					b.Fatal(err)
				}
			}
			steps := 0.0
			for i, srt := range batch.Outcomes["srt"] {
				steps += 2 * (max(srt, batch.Outcomes["rrt"][i]+300) - monkeyJ["t0"])
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/steps, "ns/step")
		})
	}
}
