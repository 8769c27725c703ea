package fitting

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/internal/design"
)

// isHeavy reports whether trials cost so much that the presets must be sparing with them.
func (p *Problem) isHeavy() bool { return p.plan.Cost > 10 && !p.plan.NoiseFree }

// largestCell returns the observed trials in the fullest cell.
func (p *Problem) largestCell() int {
	most := 0.0
	for _, c := range p.cells {
		most = max(most, c.observed[design.Trials])
	}
	return int(most)
}

// ampleTrials is enough trials a cell for their noise to be small beside that of the data.
func (p *Problem) ampleTrials() int {
	if p.isHeavy() {
		return max(512, min(4096, 4*p.largestCell()))
	}
	return max(2000, min(100_000, 25*p.largestCell()))
}

// finalTrials is the trials a cell of the search's last stage.
func (p *Problem) finalTrials() int {
	if len(p.stages) == 0 {
		return p.ampleTrials()
	}
	return p.stages[len(p.stages)-1].Trials
}

func (p *Problem) planSearch() ([]Stage, error) {
	if p.Intervals.Method == bootstrap && (p.FromSummaries || p.isUnweighted()) {
		return nil, fmt.Errorf(`%w for intervals.method = "bootstrap", since each cell is one value; use "sandwich" or "profile"`, errTooFew)
	}
	stages := p.Search.Stages
	switch {
	case len(p.space.axes) == 0:
		return nil, nil
	case p.Search.Preset == "paper":
		stages = []Stage{
			{Method: NelderMead, Starts: 100, Trials: 10_000, MaxIterations: 150, Noise: cmp.Or(p.Search.Noise, noisePerStart)},
			{Method: NelderMead, Simplex: true, Trials: 100_000, MaxIterations: 150},
		}
	case p.Search.Preset == "auto":
		stages = p.autoStages()
	}
	stages = slices.Clone(stages)
	for i := range stages {
		err := stages[i].check(p.Search.Noise)
		if err == nil && stages[i].Method == Grid {
			_, _, err = p.gridLines(stages[i])
		}
		if err != nil {
			return nil, fmt.Errorf("search.stage %d: %w", i+1, err)
		}
	}
	return stages, nil
}

// autoStages screens cheaply, and then races ever fewer starts at ever more trials.
func (p *Problem) autoStages() []Stage {
	free, ample := len(p.space.axes), p.ampleTrials()
	race := func(starts, trials, iterations int) Stage {
		if p.Search.Noise == freshNoise { // differences need fixed noise
			return Stage{Method: NelderMead, Starts: starts, Trials: trials, MaxIterations: iterations * (free + 1)}
		}
		return Stage{Method: LeastSquares, Starts: starts, Trials: trials, MaxIterations: iterations}
	}
	switch {
	case p.plan.NoiseFree:
		return []Stage{{Method: Halton, Points: 48 * free, Trials: 256}, race(6, 256, 15), race(2, 256, 100)}
	case p.isHeavy():
		return []Stage{{Method: Halton, Points: 16 * free, Trials: 32}, race(4, 64, 8), race(2, max(128, ample/8), 6), race(1, ample, 8)}
	case p.isSmooth():
		small := min(256, ample/16)
		return []Stage{{Method: Halton, Points: 52 * free, Trials: small}, race(min(32, 6*free), small, 12), race(6, min(2000, ample/4), 12), race(2, ample, 20)}
	}
	// Counts change in steps, so their slopes need more trials.
	small := min(512, ample/8)
	return []Stage{
		{Method: Halton, Points: 52 * free, Trials: small}, race(min(16, 4*free), small, 12), race(4, min(4000, ample/2), 12),
		race(1, ample, 20),
	}
}

// StageTrials estimates the trials that a stage will simulate.
func (p *Problem) StageTrials(stage Stage) float64 {
	free := float64(len(p.space.axes))
	iterations := float64(stage.Starts * stage.MaxIterations)
	var evaluations float64
	switch stage.Method {
	case Grid:
		_, points, _ := p.gridLines(stage)
		evaluations = float64(points)
	case Halton:
		evaluations = float64(stage.Points + 1)
	case NelderMead:
		evaluations = 1.6 * iterations
	case CMAES:
		evaluations = 0.8 * iterations * float64(8+2*len(p.space.axes))
	case LeastSquares:
		if p.isSmooth() && stage.Trials >= 4*p.slopeTrials() {
			free /= 8
		} else if !p.isSmooth() {
			free *= 1.5
		}
		evaluations = min(iterations, float64(stage.Starts*8)) * (free + 2)
	}
	return float64(evaluations * float64(len(p.cells)*p.trialsIn(0, stage.Trials)))
}

// CheckTrials estimates the trials that are simulated after the search.
func (p *Problem) CheckTrials() float64 {
	free := len(p.space.axes)
	trials := checkRepeats*p.trialsIn(0, p.checkTrials()) + (3*free+2)*p.trialsIn(0, p.sensitivityTrials())
	switch p.Intervals.Method {
	case bootstrap:
		trials += p.Intervals.Resamples * 4 * (free + 2) * p.trialsIn(0, p.refitTrials())
	case profile:
		trials += 6 * free * 8 * p.trialsIn(0, p.finalTrials())
	}
	return float64(trials * len(p.cells))
}

// PlannedTrials estimates all the trials that Solve will simulate.
func (p *Problem) PlannedTrials() float64 {
	if p.Skipped != nil {
		return 0
	}
	total := p.CheckTrials()
	for _, stage := range p.stages {
		total += p.StageTrials(stage)
	}
	return total
}
