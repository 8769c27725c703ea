package fitting

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Rival is a finished fit, with the data and settings that it came from.
type Rival struct {
	Name     string
	Data     *datasets.Table
	Settings Settings
	Result   *Result
}

// Ranked is a rival's place in a comparison. Its numbers are summed over subjects.
type Ranked struct {
	Name    string  `json:"dir"`
	Model   string  `json:"model"`
	Variant string  `json:"variant"`
	Free    int     `json:"free_parameters"`
	Loss    float64 `json:"loss"`
	// Error is the Monte Carlo standard error of AIC and BIC.
	Error    float64 `json:"monte_carlo_error"`
	AIC      float64 `json:"aic"`
	BIC      float64 `json:"bic"`
	DeltaAIC float64 `json:"delta_aic"`
	DeltaBIC float64 `json:"delta_bic"`
	Wins     int     `json:"subjects_won"` // by AIC
	Misfits  int     `json:"subjects_misfit"`
	// Rescored says that it was fitted by an earlier edition's loss, and is ranked by the others'. Its
	// estimates need not be the best for that.
	Rescored bool `json:"rescored,omitempty"`
	// If all rivals have posteriors, Evidence is summed over subjects, and LogBayesFactor is that of the rival
	// with the most evidence against this one.
	Evidence       *Evidence `json:"evidence,omitempty"`
	LogBayesFactor *float64  `json:"log_bayes_factor,omitempty"`
	// If any rival pools its subjects, all are ranked by Prediction. AIC and BIC are then 0, and Error and
	// Wins are those of the prediction.
	Prediction *Prediction `json:"prediction,omitempty"`
}

// Compare ranks fits of the same data by AIC, the best first. It refuses fits whose losses cannot
// be set side by side. Where Monte Carlo error could change the ranking, it simulates more.
// Where a fit pools its subjects, all are ranked by their [Prediction].
func Compare(ctx context.Context, rivals ...Rival) ([]Ranked, error) {
	if len(rivals) == 0 {
		return nil, errors.New("there is nothing to compare")
	}
	var candidates []*candidate
	for _, r := range rivals {
		c, err := newCandidate(r, rivals)
		if err != nil {
			return nil, err
		}
		candidates = append(candidates, c)
		if err := c.checkAgainst(candidates[0].Rival); err != nil {
			return nil, err
		}
	}
	if slices.ContainsFunc(rivals, Rival.isPooled) {
		return rankByPrediction(candidates)
	}
	isUpgraded := slices.ContainsFunc(candidates, func(c *candidate) bool { return c.upgraded })
	for times := 1; isUpgraded || times <= mostEffort && isInDoubt(candidates, times); times *= effortGrowth {
		for _, c := range candidates {
			if err := c.simulateAgain(ctx, times); err != nil {
				return nil, err
			}
		}
		isUpgraded = false
	}
	return rank(candidates), context.Cause(ctx)
}

// Each new try at a ranking simulates effortGrowth times the trials of the one before, and so halves
// its error. The last costs about mostComparisonCost microseconds at most.
const (
	effortGrowth, mostEffort = 4, 256
	mostComparisonCost       = 60e6
	// A gap in AIC is in doubt within so many of its standard errors, unless those are negligible.
	doubtfulErrors, negligibleError = 4, 0.15
)

func isInDoubt(candidates []*candidate, times int) bool {
	cost := 0.0
	for _, c := range candidates {
		cost += float64(c.cost() * float64(times*effortGrowth))
	}
	ranking := rank(candidates)
	for i, next := range ranking[1:] {
		noise := math.Hypot(ranking[i].Error, next.Error)
		if noise > negligibleError && next.AIC-ranking[i].AIC < doubtfulErrors*noise {
			return cost <= mostComparisonCost
		}
	}
	return false
}

func rank(rivals []*candidate) (ranking []Ranked) {
	for _, r := range rivals {
		ranking = append(ranking, r.totals())
	}
	addBayesFactors(ranking, rivals)
	for subject, fit := range rivals[0].Result.Fits {
		if fit.Skipped != "" {
			continue
		}
		winner := 0
		for i, r := range rivals {
			if r.Result.Fits[subject].Criteria.AIC < rivals[winner].Result.Fits[subject].Criteria.AIC {
				winner = i
			}
		}
		ranking[winner].Wins++
	}
	slices.SortStableFunc(ranking, func(a, b Ranked) int { return cmp.Compare(a.AIC, b.AIC) })
	leastBIC := slices.MinFunc(ranking, func(a, b Ranked) int { return cmp.Compare(a.BIC, b.BIC) }).BIC
	for i, r := range ranking {
		ranking[i].DeltaAIC = r.AIC - ranking[0].AIC
		ranking[i].DeltaBIC = r.BIC - leastBIC
	}
	return ranking
}

func addBayesFactors(ranking []Ranked, rivals []*candidate) {
	sums, most := make([]Evidence, len(rivals)), math.Inf(-1)
	for i, r := range rivals {
		for k, fit := range r.Result.Fits {
			own := fit.Evidence
			switch {
			case fit.Skipped != "":
				continue
			case len(fit.Free) == 0: // the likelihood itself
				own = &Evidence{
					Log:   float64(-fit.Criteria.Deviance / 2),
					Error: *fit.LossError * r.subjects[k].Surface.ChiSquarePerLoss() / 2,
				}
			case own == nil:
				return
			}
			sums[i].Log += own.Log
			sums[i].Error = math.Sqrt(exactmath.Squared(sums[i].Error) + exactmath.Squared(own.Error))
		}
		most = max(most, sums[i].Log)
	}
	for i := range ranking {
		ranking[i].Evidence, ranking[i].LogBayesFactor = &sums[i], new(most-sums[i].Log)
	}
}

func (r Rival) checkAgainst(first Rival) error {
	if r.Result.Compared != first.Result.Compared || len(r.Result.Fits) != len(first.Result.Fits) {
		why := "different objectives or cells; give both the same [objective], " +
			"and list in objective.by any column by which only one has a parameter. " +
			"If only one has a formula, give the other the same formula, with its slope fixed at 0"
		o := first.Result.Objective
		if o.Kind == r.Result.Objective.Kind && first.Data.Hash(o.Outcomes...) != r.Data.Hash(o.Outcomes...) {
			why = "different data; fit both to the same trials, with the same columns"
		}
		return fmt.Errorf("%s and %s cannot be compared, since they are fits of %s", first.Name, r.Name, why)
	}
	for i, fit := range r.Result.Fits {
		fittedIn := r.Name
		if fit.Skipped != "" {
			fittedIn = first.Name
		}
		if (fit.Skipped == "") != (first.Result.Fits[i].Skipped == "") {
			return fmt.Errorf(
				"subject %q is fitted in %s but not in all the others; leave it out of every fit with data.drop",
				fit.Subject, fittedIn,
			)
		}
	}
	return nil
}
