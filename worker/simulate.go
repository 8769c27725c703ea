package worker

import (
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// simulate does what an order asks, and returns the answer's status and body.
func (w *crew) simulate(order wire.Order, queue *link, scratch *models.Batch) (wire.Status, []byte) {
	found := w.designs.get(order, queue)
	if found.err != nil {
		return found.status, []byte(found.err.Error())
	}
	body, err := w.bodyFor(order, found.design, scratch)
	if err != nil {
		return wire.Failed, []byte(err.Error())
	}
	return wire.Done, body
}

// opened is a design with its model, or the reason that there is none.
type opened struct {
	design *design.Design
	status wire.Status
	err    error
}

func (w *crew) bodyFor(order wire.Order, d *design.Design, scratch *models.Batch) ([]byte, error) {
	if err := d.CheckRequest(order.Request); err != nil {
		return nil, err
	}
	if order.WantTrials {
		trials, err := d.Trials(order.Request)
		if err != nil {
			return nil, err
		}
		return trials.Encode(datasets.NewArrowWriter)
	}
	summaries, err := w.summarise(d, order.Request, scratch)
	if err != nil {
		return nil, err
	}
	return wire.EncodeSummaries(summaries), nil
}
