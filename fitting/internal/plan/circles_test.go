package plan

import (
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/models"
)

func TestAnAngleIsNotFittedAsALine(t *testing.T) {
	angle := models.Outcome{Name: "angle", Kind: models.Measure, Circle: models.Range{Min: -180, Max: 180}}
	var s Settings
	s.Objective.Kind = settings.Moments
	if s.checkCircle(angle) == nil || s.checkCircle(models.Outcome{Kind: models.Measure}) != nil {
		t.Error("moments must be refused for an angle, and only for one")
	}
	s.Objective.Kind = settings.Likelihood
	if err := s.checkCircle(angle); err != nil {
		t.Error(err)
	}
	if check := checkChoice(angle); check(270) == nil || check(-180) != nil {
		t.Error("observed angles must be within the turn")
	}
}
