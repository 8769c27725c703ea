// Package bench measures how fast one core of this machine simulates.
package bench

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models"
)

// A Rate is that of one kernel on one core.
type Rate struct {
	Model  string  `json:"model"`
	Kernel string  `json:"kernel"`
	Trials float64 `json:"trials_per_second"`
	// Ratio is to the model's first row.
	Ratio float64 `json:"ratio"`
	// StepNanoseconds is the time for a step of both units, for the integrators.
	StepNanoseconds float64 `json:"ns_per_step,omitempty"`
}

// Monkey J of Dean et al. (2011), with the reach cued after 300 ms.
const tau, alpha, betaR, betaS, soa = 85.572, 1.367, 0.8197, 0.0994, 300

// Run measures every model on every kernel, each for about the given time.
func Run(each time.Duration) ([]Rate, error) {
	defer vector.Use(vector.Active())
	random := rand.New(rand.NewPCG(1, 2))
	steps := 0
	trials := 0
	rates := []Rate{{Model: "integrators", Kernel: "plain float64 Go", Trials: measure(each, func() int {
		for range 100 {
			steps, trials = steps+plainTrial(random), trials+1
		}
		return 100
	})}}
	for _, name := range models.Names() {
		model, batch, err := prepare(name)
		if err != nil {
			return nil, err
		}
		for _, kernel := range slices.Backward(vector.Available()) {
			vector.Use(kernel)
			rates = append(rates, Rate{Model: name, Kernel: kernel.String(), Trials: measure(each, func() int {
				batch.Seed++
				err = model.Simulate(batch)
				return batch.Trials
			})})
			if err != nil {
				return nil, err
			}
		}
	}
	for i := range rates {
		r := &rates[i]
		r.Ratio = r.Trials / rates[slices.IndexFunc(rates, func(first Rate) bool {
			return first.Model == r.Model
		})].Trials
		if r.Model == rates[0].Model {
			r.StepNanoseconds = 1e9 / r.Trials / (float64(steps) / float64(trials))
		}
	}
	return rates, nil
}

func prepare(name string) (*models.Setup, *models.Batch, error) {
	model, err := models.Find(name, "")
	if err != nil {
		return nil, nil, err
	}
	var params map[string]float64
	var conditions map[string][]float64
	if name == "integrators" {
		params = map[string]float64{"tau": tau, "alpha": alpha, "beta_r": betaR, "beta_s": betaS}
		conditions = map[string][]float64{"soa": {soa}}
	}
	values, err := model.Values(params)
	if err != nil {
		return nil, nil, err
	}
	batch := new(models.Batch)
	model.Prepare(batch, values, conditions, 1)
	plan, err := model.Plan(batch)
	model.Prepare(batch, values, conditions, max(64, int(6000/plan.Cost)))
	return model, batch, err
}

// measure returns the trials a second in the median call, which other programs disturb least.
func measure(duration time.Duration, simulate func() (trials int)) float64 {
	var rates []float64
	for begun := time.Now(); time.Since(begun) < duration || rates == nil; {
		call := time.Now()
		trials := simulate()
		rates = append(rates, float64(trials)/max(1e-9, time.Since(call).Seconds()))
	}
	slices.Sort(rates)
	return rates[len(rates)/2]
}

// plainTrial is the integrators as one would first write them, and returns the steps taken.
func plainTrial(random *rand.Rand) (steps int) {
	const dt, theta = 0.5, 0.5
	h := dt / tau
	kick := 0.1 * math.Sqrt(h)
	coupling := [2]float64{betaR, betaS}
	var x [2]float64
	var crossed [2]bool
	for ; crossed != [2]bool{true, true} && steps < 6000; steps++ {
		var cue, noise, slope, guess [2]float64
		for i := range x {
			if !crossed[i] && float64(steps)*dt >= float64(i)*soa {
				cue[i] = 1
			}
			input := alpha*x[i] + coupling[i]*x[1-i] + cue[i] - theta
			if z := random.NormFloat64(); input > 0 {
				noise[i] = kick * z
			}
			slope[i] = max(0, input) - x[i]
			guess[i] = x[i] + h*slope[i] + noise[i]
		}
		for i := range x {
			x[i] += h/2*(slope[i]+max(0, alpha*guess[i]+coupling[i]*guess[1-i]+cue[i]-theta)-guess[i]) + noise[i]
			crossed[i] = crossed[i] || x[i] >= 1
		}
	}
	return steps
}
