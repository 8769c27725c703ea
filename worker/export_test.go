package worker

import (
	"context"
	"log/slog"

	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// Emulate serves as a worker does, but answers each order for summaries with what madeUp returns.
func Emulate(ctx context.Context, o Options, madeUp func(order wire.Order) []float64) error {
	w := newCrew(o.Threads, slog.New(slog.DiscardHandler))
	w.perform = func(order wire.Order, queue *link, scratch *models.Batch) (wire.Status, []byte) {
		if order.WantTrials {
			return w.simulate(order, queue, scratch)
		}
		return wire.Done, wire.EncodeSummaries(madeUp(order))
	}
	return w.run(ctx, o)
}
