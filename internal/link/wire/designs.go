package wire

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/rtfit/rtfit/internal/link/design"
)

// A design is stored in pieces, each an object of one chunk, and a worker asks for one at a time. So a
// slow link is never flooded, only a lack of progress times out, and a download goes on where it stopped.
const (
	PieceSize     = 64 << 10
	piecePatience = 10 * time.Second
)

// A Stored names a fit's design in the Bucket.
type Stored struct{ Fit, Design ID }

func (s Stored) piece(index int) string { return fmt.Sprint(s.Fit, "-", s.Design, "-", index) }

func pieces(size int) int { return (size + PieceSize - 1) / PieceSize }

// Put stores the pieces of a design that are missing, or will soon expire.
func (q *Queue) Put(ctx context.Context, name Stored, file []byte) error {
	for index := range pieces(len(file)) {
		if err := q.putPiece(ctx, name.piece(index), file[index*PieceSize:], len(file)); err != nil {
			return err
		}
	}
	return nil
}

func (q *Queue) putPiece(ctx context.Context, name string, rest []byte, size int) error {
	ctx, cancel := context.WithTimeout(ctx, piecePatience)
	defer cancel()
	if info, err := q.Designs.GetInfo(ctx, name); err == nil && time.Since(info.ModTime) < DesignLife/4 {
		return nil
	}
	meta := jetstream.ObjectMeta{Name: name, Description: strconv.Itoa(size)}
	_, err := q.Designs.Put(ctx, meta, bytes.NewReader(rest[:min(PieceSize, len(rest))]))
	return err
}

// Remove takes a design of so many bytes off the server. What it cannot remove expires.
func (q *Queue) Remove(name Stored, size int) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	for index := 0; index < pieces(size) && ctx.Err() == nil; index++ {
		_ = q.Designs.Delete(ctx, name.piece(index))
		tombstone := "$O." + Bucket + ".M." + base64.URLEncoding.EncodeToString([]byte(name.piece(index)))
		_ = q.DesignStream.Purge(ctx, jetstream.WithPurgeSubject(tombstone))
	}
}

// ErrNotStored says that a design has expired, or that the server has lost it.
var ErrNotStored = errors.New("the design is not found on the server")

// A Download is as much of a design as has come.
type Download struct {
	File []byte
	Size int // of the whole, once that is known
}

// Fetch takes a download to its end, or as far as it can.
func (q *Queue) Fetch(ctx context.Context, name Stored, d *Download) error {
	for d.Size == 0 || len(d.File) < d.Size {
		err := q.fetchPiece(ctx, name, d)
		if errors.Is(err, jetstream.ErrObjectNotFound) || errors.Is(err, jetstream.ErrMsgNotFound) {
			return ErrNotStored
		} else if err != nil {
			return fmt.Errorf("the download of the design stopped at %d of %d bytes: %w", len(d.File), d.Size, err)
		}
	}
	return nil
}

func (q *Queue) fetchPiece(ctx context.Context, name Stored, d *Download) error {
	ctx, cancel := context.WithTimeout(ctx, piecePatience)
	defer cancel()
	info, err := q.Designs.GetInfo(ctx, name.piece(len(d.File)/PieceSize))
	if err != nil {
		return err
	}
	chunk, err := q.DesignStream.GetLastMsgForSubject(ctx, "$O."+Bucket+".C."+info.NUID)
	if err != nil {
		return err
	}
	size, _ := strconv.Atoi(info.Description)
	if size < 1 || size > design.MaxBytes || len(chunk.Data) != min(PieceSize, size-len(d.File)) {
		*d = Download{}
		return errMalformed
	}
	d.File, d.Size = append(d.File, chunk.Data...), size
	return nil
}
