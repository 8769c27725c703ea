package worker

import (
	"context"
	"log/slog"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// An Emulation replaces what a worker computes. OpenPlan may be nil.
type Emulation struct {
	Summarise func(*design.Design, design.Request, *models.Batch) ([]float64, error)
	OpenPlan  func(file []byte) (design.Performer, error)
}

// Emulate serves as a worker does, but for the emulation.
func Emulate(ctx context.Context, o Options, e Emulation) error {
	w := newCrew(o.Threads, slog.New(slog.DiscardHandler))
	w.summarise = e.Summarise
	if e.OpenPlan != nil {
		w.openPlan = e.OpenPlan
	}
	return w.run(ctx, o)
}
