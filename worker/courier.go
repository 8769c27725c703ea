package worker

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// A request is sent again after firstPatience, and then after twice as long each time, as a slow link needs.
	firstPatience = time.Second
	// A coordinator that is connected may be busy for long. One that is not has gone, or lost its server.
	busyPatience, absentPatience = 2 * time.Minute, wire.Silence
)

var errUnwanted = errors.New("the job's coordinator has gone, or has given it to another")

// A courier carries a job's files from its coordinator, and its reports back.
type courier struct {
	conn     *nats.Conn
	fit, job wire.ID
	reported uint64 // bytes
}

// ask sends a piece until it is answered.
func (c *courier) ask(ctx context.Context, subject string, piece wire.Piece) ([]byte, error) {
	const absentPause = 250 * time.Millisecond
	message, patience := piece.Encode(), firstPatience
	for begun, absent := time.Now(), time.Duration(0); time.Since(begun) < busyPatience && absent < absentPatience; {
		waiting, cancel := context.WithTimeout(ctx, patience)
		answer, err := c.conn.RequestWithContext(waiting, subject, message)
		cancel()
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case err == nil && len(answer.Data) == 0:
			return nil, errUnwanted
		case err == nil:
			return answer.Data, nil
		case errors.Is(err, context.DeadlineExceeded):
			patience *= 2
		default:
			pause(ctx, absentPause)
			absent += absentPause
		}
	}
	return nil, errUnwanted
}

func (c *courier) fetch(ctx context.Context, name wire.ID) (file []byte, err error) {
	for len(file) <= design.MaxBytes {
		answer, err := c.ask(ctx, wire.FileSubject(c.fit), wire.Piece{Of: name, Offset: uint64(len(file))})
		if err != nil {
			return nil, err
		}
		piece, err := wire.DecodePiece(answer)
		if err != nil {
			return nil, err
		}
		file = append(file, piece.Data...)
		if piece.IsLast {
			return file, nil
		}
	}
	return nil, errors.New("the job is too large")
}

// report is for one goroutine at a time.
func (c *courier) report(ctx context.Context, report wire.Report) error {
	file := wire.Pack(report)
	for offset := 0; offset < len(file); offset += wire.PieceSize {
		piece := wire.PieceAt(c.job, file, offset)
		piece.Offset += c.reported
		if _, err := c.ask(ctx, wire.ReportSubject(c.fit), piece); err != nil {
			return err
		}
	}
	c.reported += uint64(len(file))
	return nil
}
