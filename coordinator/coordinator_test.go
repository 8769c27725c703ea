package coordinator

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/internal/testkit/natstest"
	"github.com/rtfit/rtfit/models"
	"github.com/rtfit/rtfit/worker"
)

var must = natstest.Must

// fitts is a fit that takes under a second.
func fitts(t testing.TB) (*datasets.Table, fitting.Settings) {
	model, err := models.Find("vite", "step")
	must(t, err)
	settings := fitting.Settings{Model: model}
	data, _, err := datasets.Load(
		datasets.Options{Files: []string{"../examples/fitts-1954/fitts-1954.csv"}}, settings.Columns(),
	)
	must(t, err)
	return data, settings
}

func asJSON(t *testing.T, result *fitting.Result) string {
	text, err := json.Marshal(result)
	must(t, err)
	return string(text)
}

func TestAPoolGivesTheBitsOfThisProcessAndResumesFromItsFolder(t *testing.T) {
	data, settings := fitts(t)
	want, err := fitting.Fit(t.Context(), data, settings)
	must(t, err)
	dir := t.TempDir()
	before := runtime.NumGoroutine()
	for _, resumed := range []bool{false, true} {
		c, err := New(t.Context(), Options{Dir: dir})
		must(t, err)
		settings.Pool = c
		got, err := fitting.Fit(t.Context(), data, settings)
		must(t, errors.Join(err, c.Close()))
		if effort := c.Status().Effort; asJSON(t, got) != asJSON(t, want) || resumed && effort.Batches > 16 {
			t.Errorf("resumed: %v; effort: %+v; the fits are %+v, not %+v", resumed, effort, got.Fits[0], want.Fits[0])
		}
	}
	modeltest.NoMoreGoroutinesThan(t, before)
}

func TestCancellingAFitLeavesNothingOnTheServer(t *testing.T) {
	server, _, queue := natstest.Start(t)
	c, err := New(t.Context(), Options{Server: worker.Server{URL: server.URL()}, NoLocalWorker: true})
	must(t, err)
	defer c.Close()
	data, settings := fitts(t)
	settings.Pool = c
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		_, err := fitting.Fit(ctx, data, settings)
		ended <- err
	}()
	modeltest.Eventually(t, "batches are queued", func() bool { return natstest.Count(t, queue.Stream) > 0 })
	cancel()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	orders := natstest.Count(t, queue.Stream)
	designs := natstest.Count(t, queue.DesignStream)
	if wanted := c.pool.heartbeat(false).Demand; orders+designs+wanted > 0 {
		t.Errorf(
			"%d orders and %d pieces of designs are left, and %d batches are still wanted", orders, designs, wanted,
		)
	}
}

func TestADesignIsStoredRestoredAndRemoved(t *testing.T) {
	_, conn, queue := natstest.Start(t)
	store := &designStore{conn: conn, fit: wire.NewID(), log: natstest.Quiet, items: map[*design.Design]*storedDesign{}}
	must(t, store.await(t.Context()))
	d, _ := natstest.Design(t)
	for range 20_000 { // several pieces
		d.Observed.Columns[0].Values = append(d.Observed.Values("soa"), 600*rand.Float64())
	}
	want := d.Observed.Hash()
	d.Observed.Add("srt", "ms", d.Observed.Values("soa"))
	item := store.item(d)
	var download wire.Download
	isStored := func() bool {
		download.File = download.File[:min(len(download.File), wire.PieceSize)]
		_ = queue.Fetch(t.Context(), store.nameOf(item), &download)
		got, err := design.Decode(download.File)
		return err == nil && got.Observed.Hash() == want
	}
	store.store(t.Context(), item)
	if !isStored() {
		t.Fatal("its conditions alone are not stored")
	}
	must(t, queue.DesignStream.Purge(t.Context()))
	item.storedAt = time.Now().Add(-time.Minute)
	store.restore(t.Context(), item)
	store.busy.Wait()
	if !isStored() {
		t.Fatal("a download does not go on after the server has lost the design")
	}
	store.remove(d)
	store.store(t.Context(), item)
	if left := natstest.Count(t, queue.DesignStream); left > 0 {
		t.Errorf("%d messages are left after it was removed", left)
	}
}
