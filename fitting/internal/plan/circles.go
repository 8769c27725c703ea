package plan

import (
	"fmt"

	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/models"
)

// checkCircle refuses the moments of an angle. Its distribution can be compared, since bins and densities on one
// turn are those on the circle.
func (s *Settings) checkCircle(o models.Outcome) error {
	if o.Circle == (models.Range{}) || s.Objective.Kind != settings.Moments {
		return nil
	}
	return fmt.Errorf(
		`objective.outcomes: %s is circular, and so has no plain mean or SD; set objective.kind to `+
			`"likelihood" or "g2"`,
		o.Name,
	)
}

// checkTurn refuses an observed angle outside the turn into which the simulated ones are wrapped.
func checkTurn(o models.Outcome) func(float64) error {
	// A file of radians may have rounded pi upwards.
	slack := (o.Circle.Max - o.Circle.Min) / 1000
	return func(x float64) error {
		if x >= o.Circle.Min-slack && x <= o.Circle.Max+slack {
			return nil
		}
		return fmt.Errorf(
			"%s is %g, outside the model's turn of %.4g to %.4g; give the data's turn in the model file, "+
				"as in measure %[1]s circular in [0, 360]", o.Name, x, o.Circle.Min, o.Circle.Max,
		)
	}
}
