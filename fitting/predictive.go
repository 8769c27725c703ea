package fitting

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Prediction says how well a model predicts each subject's trials from the other subjects'.
type Prediction struct {
	// Log is the sum over subjects of the logarithm of that probability; more is better.
	Log float64 `json:"log"`
	// Behind is how far it lies below the best rival's. StandardError is that of Behind, over subjects.
	Behind        float64 `json:"behind"`
	StandardError float64 `json:"standard_error"`
	// Doubtful counts the subjects who are so unlike the rest that too few draws stand for leaving them out.
	Doubtful int `json:"subjects_doubtful"`
}

// leastLeftOutDraws leave a subject's prediction with an error of about a third.
const leastLeftOutDraws = 10

func (r Rival) isPooled() bool { return new(r.Settings.planned()).PoolsSubjects() }

// predictions returns each fitted subject's. Subjects who are fitted alone say nothing of one another, so theirs is
// the evidence.
func (c *candidate) predictions() (logs []float64, doubtful int, err error) {
	for _, fit := range c.Result.Fits {
		switch {
		case fit.Skipped != "":
		case c.upgraded || c.isPooled() && fit.LeftOut == nil && len(fit.Free) > 0:
			return nil, 0, fmt.Errorf(
				"%s is from an earlier release; fit it again to compare it with a group model", c.Name,
			)
		case fit.LeftOut != nil:
			if logs = append(logs, fit.LeftOut.Log); fit.LeftOut.EffectiveDraws < leastLeftOutDraws {
				doubtful++
			}
		case fit.Evidence != nil:
			logs = append(logs, fit.Evidence.Log)
		case len(fit.Free) == 0:
			logs = append(logs, -fit.Criteria.Deviance/2)
		default:
			return nil, 0, fmt.Errorf(
				`%s has no posterior, so it cannot be compared with a fit that pools its subjects; `+
					`fit it with intervals.method = "posterior", or with group.method = "hierarchical"`, c.Name,
			)
		}
	}
	return logs, doubtful, nil
}

// rankByPrediction is cross-validation that leaves out one subject at a time (Vehtari, Gelman and Gabry 2017).
func rankByPrediction(rivals []*candidate) ([]Ranked, error) {
	ranking, logs := make([]Ranked, len(rivals)), make(exactmath.Matrix, len(rivals))
	best := 0
	for i, c := range rivals {
		own, doubtful, err := c.predictions()
		if err != nil {
			return nil, err
		}
		logs[i], ranking[i] = own, c.totals()
		r := &ranking[i]
		r.AIC, r.BIC, r.Error, r.Prediction = 0, 0, r.Error/2, &Prediction{Log: exactmath.Sum(own), Doubtful: doubtful}
		if r.Prediction.Log > ranking[best].Prediction.Log {
			best = i
		}
	}
	for _, own := range logs.Transposed() {
		ranking[slices.Index(own, slices.Max(own))].Wins++
	}
	for i, r := range ranking {
		gaps := exactmath.AddScaled(logs[best], -1, logs[i])
		centred, n := exactmath.Centred(gaps), float64(len(gaps))
		r.Prediction.Behind = exactmath.Sum(gaps)
		r.Prediction.StandardError = math.Sqrt(n * exactmath.Dot(centred, centred) / max(1, n-1))
	}
	slices.SortStableFunc(ranking, func(a, b Ranked) int {
		return cmp.Compare(a.Prediction.Behind, b.Prediction.Behind)
	})
	return ranking, nil
}
