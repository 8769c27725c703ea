package history

import (
	"slices"
	"testing"

	"github.com/rtfit/rtfit/datasets"
)

func TestUnfittedRowsTakeTheirPlacesInTheirBlocks(t *testing.T) {
	fitted, unfitted := &datasets.Table{}, &datasets.Table{}
	fitted.Add("when", "", []float64{2, 4, 5})
	fitted.Add("block", "", []float64{1, 2, 2})
	unfitted.Add("when", "", []float64{1, 3, 6})
	unfitted.Add("block", "", []float64{1, 1, 2})
	unfitted.Add(datasets.KeptBefore, "", []float64{0, 1, 3})
	unfitted.Add(datasets.IsRemoved, "", []float64{1, 0, 1})
	options := Options{Restart: []string{"block"}, Sets: []map[string]string{{}}}
	h, err := New(fitted, unfitted, func(row int) int { return row }, options)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(h.Trials.Values("when"), []float64{1, 2, 3, 4, 5, 6}) ||
		!slices.Equal(h.Places, []float64{1, 2, 3, 1, 2, 3}) || !slices.Equal(h.Fitted, []int{1, 3, 4}) ||
		!slices.Equal(h.IsRemoved, []bool{true, false, false, false, false, true}) {
		t.Errorf("the order is %v, in %+v", h.Trials.Values("when"), h)
	}
}
