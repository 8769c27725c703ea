package worker

import (
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// simulate does what an order asks, and returns the answer's status and body.
func (w *crew) simulate(order wire.Order, queue *link, scratch *models.Batch) (wire.Status, []byte) {
	job := w.designs.get(order, queue)
	if job.err != nil {
		return job.status, []byte(job.err.Error())
	}
	body, err := job.run(order, scratch)
	if err != nil {
		return wire.Failed, []byte(err.Error())
	}
	return wire.Done, body
}

// A job is a design with its model, or the reason that there is none.
type job struct {
	design *design.Design
	status wire.Status
	err    error
}

func (j job) run(order wire.Order, scratch *models.Batch) ([]byte, error) {
	if err := j.design.CheckRequest(order.Request); err != nil {
		return nil, err
	}
	if order.WantTrials {
		trials, err := j.design.Trials(order.Request)
		if err != nil {
			return nil, err
		}
		return trials.Encode(datasets.NewArrowWriter)
	}
	summaries, err := j.design.Summaries(order.Request, scratch)
	if err != nil {
		return nil, err
	}
	return wire.EncodeSummaries(summaries), nil
}
