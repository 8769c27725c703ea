package equations

import (
	"slices"
	"testing"

	"github.com/rtfit/rtfit/internal/base/timeline"
)

func TestNewsComeAtTheNearestStepAndNoEventIsLost(t *testing.T) {
	line := &timeline.Timeline{Times: []float64{0, 9, 9.5, 15, 500}, Values: []float64{5, 6, 7, 8, 9}}
	for role, want := range map[Role][]item{
		Events: {{0, 1}, {2, 1}, {3, 1}, {4, 1}, noMore},
		Series: {{0, 5}, {2, 7}, {4, 8}, noMore},
	} {
		f := feed{Declaration: &Declaration{Role: role}, stepsIn: 0.25, deadline: 100}
		if f.addItems(line); !slices.Equal(f.items, want) {
			t.Errorf("got %v, want %v", f.items, want)
		}
	}
}
