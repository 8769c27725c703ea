package plan

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// BaseName is a parameter's name without its levels.
func BaseName(name string) string {
	base, _, _ := strings.Cut(name, "[")
	return base
}

// PriorOf returns that of a free parameter, or of one of its levels. The settings have been checked.
func (s *Settings) PriorOf(d parameters.Dimension) posterior.Prior {
	prior, _ := posterior.ParsePrior(s.Parameters[BaseName(d.Name)].Prior, d)
	return prior
}

// PriorDensity returns the bounds of a free parameter, and its prior density between them. The settings must
// be resolved.
func (s Settings) PriorDensity(name string) (low, high float64, density func(x float64) float64) {
	_, p, err := s.resolve(BaseName(name))
	if err != nil || p.Value != nil {
		return 0, 0, func(float64) float64 { return 0 }
	}
	d := parameters.Dimension{Name: name, Min: *p.Min, Max: *p.Max}
	prior := s.PriorOf(d)
	return d.Min, d.Max, func(x float64) float64 { return math.Exp(prior.Log(d.Coordinate(x))) / (d.Max - d.Min) }
}

func (s *Settings) checkPrior(name string, p settings.Parameter) error {
	switch own := s.Parameters[name]; {
	case own.Prior == "" && !own.Shared:
		return nil
	case p.Value != nil || own.SameAs != "" || own.Formula != "":
		return errors.New("only a free parameter has a prior, or is shared; remove the key")
	case own.Prior != "" && s.Intervals.Method != settings.Posterior:
		return errors.New(`a prior needs intervals.method = "posterior"; add that, or remove the prior`)
	case own.Prior != "" && s.PoolsSubjects() && !own.Shared && s.Group.Method != settings.Hierarchical:
		return errors.New(`beside a shared parameter, a prior needs shared = true or group.method = "hierarchical"`)
	}
	if _, err := posterior.ParsePrior(p.Prior, parameters.Dimension{Min: *p.Min, Max: *p.Max}); err != nil {
		return fmt.Errorf("prior: %w", err)
	}
	return nil
}
