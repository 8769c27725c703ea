package plan

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/internal/link/design"
)

func (s *Settings) checkSearch() error {
	search := &s.Search
	if search.Preset != "" && search.Stages != nil {
		return errors.New("search has both a preset and stages; remove one")
	}
	if search.Stages == nil {
		if err := choose("search.preset", &search.Preset, "auto", "paper"); err != nil {
			return err
		}
	}
	if search.Noise != "" {
		err := choose("search.noise", &search.Noise, settings.FixedNoise, settings.NoisePerStart, settings.FreshNoise)
		if err != nil {
			return err
		}
	}
	for i, stage := range search.Stages {
		if stage.Coarse && (!s.usesLattices() && !s.isTrialwise() || i == len(search.Stages)-1) {
			return fmt.Errorf("search.stage %d: only a likelihood's earlier stages can be coarse; remove the key", i+1)
		}
		if err := checkStage(&search.Stages[i], search.Noise); err != nil {
			return fmt.Errorf("search.stage %d: %w", i+1, err)
		}
	}
	return nil
}

// A stage's defaults. The trials, and the iterations of Nelder-Mead, are those of Dean et al. (2011).
const defaultTrials, defaultGridPoints, defaultHaltonPoints = 10_000, 5, 256

var defaultIterations = map[string]int{
	settings.NelderMead: 150, settings.LeastSquares: 20, settings.CMAES: 100, settings.Scoring: 20, settings.Race: 10,
}

// IsScan reports whether a stage evaluates given points, and does not descend.
func IsScan(stage settings.Stage) bool {
	return stage.Method == settings.Grid || stage.Method == settings.Halton
}

func hasForeignKey(stage *settings.Stage) bool {
	if stage.Values != nil && stage.Method != settings.Grid ||
		stage.Simplex && (stage.Method != settings.NelderMead || stage.Starts > 1) {
		return true
	}
	if IsScan(*stage) {
		return stage.Starts != 0 || stage.MaxIterations != 0
	}
	return stage.Points != 0
}

func checkStage(stage *settings.Stage, noise string) error {
	methods := []string{
		settings.Grid, settings.Halton, settings.NelderMead,
		settings.LeastSquares, settings.CMAES, settings.Scoring, settings.Race,
	}
	if stage.Method == "" {
		return fmt.Errorf("method is missing; choose from %s", suggest.List(methods))
	}
	stage.Noise = cmp.Or(stage.Noise, noise)
	err := cmp.Or(
		choose("method", &stage.Method, methods...),
		choose("noise", &stage.Noise, settings.FixedNoise, settings.NoisePerStart, settings.FreshNoise),
		count("trials", &stage.Trials, defaultTrials, 1, design.MaxTrials),
	)
	switch {
	case err != nil:
		return err
	case hasForeignKey(stage):
		return errors.New(
			"it has a key of another method: grid takes points and values, halton points, " +
				"the others starts and max_iterations, and nelder-mead simplex in place of starts",
		)
	case (stage.Method == settings.LeastSquares || stage.Method == settings.Race) && stage.Noise == settings.FreshNoise:
		return errors.New(
			stage.Method + ` takes differences, which fresh noise would drown; ` +
				`use noise = "fixed", or method = "nelder-mead"`,
		)
	case stage.Method == settings.Grid:
		return count("points", &stage.Points, defaultGridPoints, 1, maxGridPoints)
	case stage.Method == settings.Halton:
		return count("points", &stage.Points, defaultHaltonPoints, 1, maxStarts)
	}
	return cmp.Or(
		count("starts", &stage.Starts, 1, 1, maxStarts),
		count("max_iterations", &stage.MaxIterations, defaultIterations[stage.Method], 1, maxIterations),
	)
}
