// Package natstest gives tests a real NATS server, and a small design to send through it.
package natstest

import (
	"log/slog"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/broker"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// Quiet logs nothing.
var Quiet = slog.New(slog.DiscardHandler)

// Must ends a test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Start returns a server on loopback with a connection to it, and its queue. All end with the test.
func Start(t testing.TB) (*broker.Server, *nats.Conn, *wire.Queue) {
	t.Helper()
	server, err := broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0", Store: t.TempDir()}, Quiet)
	Must(t, err)
	t.Cleanup(server.Stop)
	conn, err := server.Connect()
	Must(t, err)
	t.Cleanup(conn.Close)
	queue, err := wire.OpenQueue(t.Context(), conn)
	Must(t, err)
	return server, conn, queue
}

// Count returns the messages in a stream.
func Count(t testing.TB, stream jetstream.Stream) int {
	t.Helper()
	info, err := stream.Info(t.Context())
	Must(t, err)
	return int(info.State.Msgs)
}

// Design returns one cell of the integrators, and a request for it.
func Design(t testing.TB) (*design.Design, design.Request) {
	t.Helper()
	model, err := models.Find("integrators", "")
	Must(t, err)
	d := &design.Design{
		Model:    model.Name,
		Variant:  model.Variant.Name,
		Version:  model.Version,
		Layout:   design.Layout{Responses: []string{"srt"}, Windows: [][2]float64{{0, 5000}}},
		Cells:    []design.Cell{{Rows: 1}},
		Observed: &datasets.Table{},
		Setup:    model,
	}
	d.Observed.Add("soa", "ms", []float64{100})
	params, err := model.Values(nil)
	Must(t, err)
	return d, design.Request{Params: params, Cells: 1, Count: 50, Total: 50}
}
