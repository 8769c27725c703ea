package subject

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/models"
)

func laterSubject(t *testing.T, s plan.Settings) *plan.Subject {
	t.Helper()
	var err error
	if s.Model, err = models.Find("later", "plain"); err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	data := &datasets.Table{}
	var times, blocks []float64
	for i := range 120 {
		times = append(times, 1000/(5+random.NormFloat64()))
		blocks = append(blocks, float64(i%2))
	}
	data.Columns = []*datasets.Column{
		{Name: "rt", Unit: "ms", Values: times}, {Name: "block", Values: blocks, Levels: []string{"b", "a"}},
	}
	data.Selection = &datasets.Selection{
		Keep: map[string]datasets.Match{"rt": {IsRange: true, Min: 50, Max: math.Inf(1)}},
	}
	s.Parameters = map[string]settings.Parameter{"mu": {By: "block"}, "sigma": {Min: new(0.3), Max: new(2.0)}}
	subjects, err := plan.Prepare(data, s)
	if err != nil {
		t.Fatal(err)
	}
	return subjects[0]
}

func fitOf(t *testing.T, one *plan.Subject) Fitted {
	t.Helper()
	watcher := progress.NewTracker([]*plan.Subject{one}, nil).Watch(0, one)
	found, err := Fit(t.Context(), inprocess.New(2), one, watcher)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func TestASubjectThatHasTravelledIsFittedToTheSameBits(t *testing.T) {
	here := laterSubject(t, plan.Settings{Seed: 3})
	data, err := here.Encode()
	if err != nil {
		t.Fatal(err)
	}
	there, err := plan.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	if want, got := fitOf(t, here), fitOf(t, there); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got.Fit.Params, want.Fit.Params)
	}
}

func TestAStoredScheduleOverridesTodaysRules(t *testing.T) {
	stored := laterSubject(t, plan.Settings{}).Schedule()
	stored.Stages = []settings.Stage{{Method: settings.Halton, Points: 9, Trials: 70}}
	stored.Budget.Check = 33
	one := laterSubject(t, plan.Settings{Schedules: map[string]*plan.Schedule{"": stored}})
	search := fitOf(t, one).Fit.Search
	const points, cells = 9 + 1, 2
	if len(search) != 1 || search[0].SimulatedTrials != points*cells*70 || one.Surface.Budget.Check != 33 {
		t.Errorf("the fit went its own way: %+v, %+v", search, one.Surface.Budget)
	}
}
