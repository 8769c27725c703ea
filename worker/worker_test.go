package worker_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/internal/testkit/natstest"
	"github.com/rtfit/rtfit/models"
	"github.com/rtfit/rtfit/worker"
)

var must = natstest.Must

// ask stores a design unless it is nil, queues a request, and returns a real worker's answer.
func ask(t *testing.T, d *design.Design, request design.Request) wire.Answer {
	t.Helper()
	_, conn, queue := natstest.Start(t)
	order := wire.Order{Fit: wire.NewID(), Request: request}
	if d != nil {
		file, err := d.Encode()
		must(t, err)
		order.Design = wire.NewID()
		must(t, queue.Put(t.Context(), wire.Stored{Fit: order.Fit, Design: order.Design}, file))
	}
	answers, err := conn.SubscribeSync(wire.AnswerSubject(order.Fit))
	must(t, err)
	must(t, conn.Publish(wire.WorkSubject(order.Fit), []byte("not an order")))
	must(t, conn.Publish(wire.WorkSubject(order.Fit), wire.Parcel{Depth: 1, Orders: [][]byte{order.Encode()}}.Encode()))
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- worker.Serve(ctx, worker.Options{Conn: conn, Threads: 1}) }()
	message, err := answers.NextMsg(time.Minute)
	stop()
	must(t, errors.Join(err, <-served))
	reply, err := wire.DecodeReply(message.Data)
	must(t, err)
	answer := reply.Answers[0]
	if answer.Key != wire.Key(order.Encode()) {
		t.Error("the answer has another order's key")
	}
	modeltest.Eventually(t, "both orders are acknowledged", func() bool { return natstest.Count(t, queue.Stream) == 0 })
	return answer
}

func TestAWorkerAnswersWithWhatThisProcessWouldSimulate(t *testing.T) {
	d, request := natstest.Design(t)
	want, err := d.Summaries(request, new(models.Batch))
	must(t, err)
	got, err := wire.DecodeSummaries(ask(t, d, request).Body, len(want))
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v (%v), want %v", got, err, want)
	}
}

func TestAWorkerSaysWhyItCannotSimulate(t *testing.T) {
	for name, c := range map[string]struct {
		spoil  func(**design.Design, *design.Request)
		status wire.Status
		reason string
	}{
		"no design": {func(d **design.Design, _ *design.Request) { *d = nil }, wire.NoDesign, "not found"},
		"unknown model": {
			func(d **design.Design, _ *design.Request) { (*d).Model = "mine" }, wire.Refused, "unknown model",
		},
		"another version": {func(d **design.Design, _ *design.Request) { (*d).Version++ }, wire.Refused, "version"},
		"no such cell":    {func(_ **design.Design, r *design.Request) { r.Cell = 1 }, wire.Failed, "cells"},
		"bad parameter":   {func(_ **design.Design, r *design.Request) { r.Params[0] = -1 }, wire.Failed, "tau is -1"},
	} {
		t.Run(name, func(t *testing.T) {
			d, request := natstest.Design(t)
			c.spoil(&d, &request)
			if answer := ask(t, d, request); answer.Status != c.status ||
				!strings.Contains(string(answer.Body), c.reason) {
				t.Errorf("got status %d: %s", answer.Status, answer.Body)
			}
		})
	}
}
