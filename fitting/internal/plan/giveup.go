package plan

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// raiseDeadline lets a model file's trials run until giveUp, unless that changes any that had responded. A model
// that reads its state as the trial ends would become another model. Only simulation can tell, since a definition
// may or may not come out missing at the deadline.
func raiseDeadline(data *cells.Data, space *parameters.Space, giveUp float64) {
	if giveUp == 0 {
		return
	}
	const trials = 32 // at each point, in the first cell and the last
	// An effect may be 0 at the start and in the middle of its bounds, so points off the middle are tried too.
	points := []search.Point{space.Start()}
	for _, share := range []float64{0.3, 0.8} {
		points = append(points, slices.Repeat(search.Point{share}, len(space.Dimensions)))
	}
	model, isChanged, gains := data.Design.Setup, false, false
	for _, at := range points {
		for _, cell := range slices.Compact([]int{0, len(data.Cells) - 1}) {
			request := design.Request{Params: space.Values(at, data.Cells[cell].Set), Count: trials, Total: trials}
			var own, longer models.Batch
			data.Design.Prepare(request, cell, &own)
			data.Design.Prepare(request, cell, &longer)
			longer.Deadline = giveUp
			if model.Simulate(&own) != nil || model.Simulate(&longer) != nil {
				continue // the fit itself reports an error
			}
			for trial := range trials {
				changed, gained := compareTrial(model, &own, &longer, trial)
				isChanged, gains = isChanged || changed, gains || gained
			}
		}
	}
	if isChanged {
		data.RespondsAtDeadline = !gains
	} else {
		data.Design.GiveUp = giveUp
	}
}

// compareTrial reports whether a longer run changed an RT, or a choice of a trial that had all its RTs, and whether
// it gained an RT.
func compareTrial(model *models.Setup, own, longer *models.Batch, trial int) (isChanged, gains bool) {
	lacksTime, hasOtherChoice := false, false
	for _, o := range model.Outcomes {
		before, after := own.Outcomes[o.Name][trial], longer.Outcomes[o.Name][trial]
		switch {
		case design.IsTime(o) && math.IsNaN(before):
			lacksTime, gains = true, gains || !math.IsNaN(after)
		case design.IsTime(o):
			isChanged = isChanged || before != after
		case o.Kind == models.Choice && !math.IsNaN(before):
			hasOtherChoice = hasOtherChoice || before != after
		}
	}
	return isChanged || hasOtherChoice && !lacksTime, gains
}
