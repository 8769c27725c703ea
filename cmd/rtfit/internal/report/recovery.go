package report

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/models"
)

func recoverySummary(result *runfolder.Result) Section {
	fits, _ := fitted(&result.Result)
	table := Table{Header: []string{"parameter", "truth", "bias", "SD", "RMSE", "coverage"}}
	if result.Study.Scattered {
		table.Header[1] = "mean truth"
	}
	for _, r := range result.Recovery {
		coverage := "-"
		if r.Coverage != nil {
			coverage = fmt.Sprintf("%.0f%%", 100**r.Coverage)
		}
		table.Add(r.Parameter, Number(r.Truth), Number(r.Bias), Number(orNaN(r.SD)), Number(r.RMSE), coverage)
	}
	worst := math.Inf(-1)
	for _, fit := range fits {
		worst = max(worst, *fit.Loss-orNaN(fit.LossAtTruth))
	}
	rejected, tested := misfits(fits, 0.05)
	s := Section{
		Verdict: fmt.Sprintf(
			"%d of %d synthetic subjects were fitted. Coverage is the share of their 95%% intervals that "+
				"hold the truth.",
			len(fits), len(result.Fits),
		),
		Paragraphs: []string{
			fmt.Sprintf(
				"The loss less that at the truth was at most %s; well above 0 means that a search failed. "+
					"The test of fit gave p < 0.05 for %d of %d, where 5%% is right.",
				Number(worst), rejected, tested,
			),
		},
		Tables: []Table{table},
	}
	s.warnOfGroup(&result.Result, "")
	return s
}

func recoveryPlots(model *models.Setup, result *runfolder.Result) Section {
	fits, free := fitted(&result.Result)
	s := Section{Heading: "Estimates and truth"}
	for _, name := range free {
		points := figure.Series{Name: "estimate, with its 95% interval", Style: figure.Points}
		label := axisLabel(model, name)
		var truths []float64
		for _, fit := range fits {
			truths = append(truths, fit.Truth[name])
			points.Add(fit.Truth[name], fit.Params[name])
			if span, has := fit.Intervals[name]; has {
				points.Low = append(points.Low, span[0])
				points.High = append(points.High, span[1])
			}
		}
		if len(points.Low) != len(points.X) {
			points.Low, points.High = nil, nil
		}
		f := &figure.Figure{
			Name:    "recovery-" + name,
			Caption: "Recovery of " + name + ".",
			X:       "true " + label,
			Y:       "estimated " + label,
		}
		truth := Diagonal(floats.Min(truths), floats.Max(truths))
		if truth.X[0] == truth.X[1] {
			for i := range points.X {
				points.X[i] = float64(i + 1)
			}
			f.X = "synthetic subject"
			truth.X = []float64{0, float64(len(fits) + 1)}
		}
		truth.Name, truth.Colour = "truth", figure.Model
		f.Series = []figure.Series{points, truth}
		s.Draw(f)
	}
	return s
}
