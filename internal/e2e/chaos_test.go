package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

var chaosRounds = flag.Int("chaos", 3, "rounds of the chaos test")

// TestChaos deals each fit six faults, chosen and timed by the round's seed, and then lets it end.
func TestChaos(t *testing.T) {
	t.Parallel()
	for round := range *chaosRounds {
		t.Run(fmt.Sprint("seed ", round), func(t *testing.T) {
			s := newSite(t)
			// The rounds take turns at batches, whole subjects and ranges of points. The toy is light if it waits
			// less than 40 µs a trial.
			delay, shares := "20ms", round%4 != 0
			switch round % 4 {
			case 0:
				s.withSubjects(1 + round%8/2)
			case 1, 3:
				s.withSubjects(4)
				delay = "6ms"
			case 2:
				s.write("fit.toml", strings.Replace(longGrid, "trials = 64", "trials = 256", 1))
				delay = "4ms"
			}
			random := rand.New(rand.NewPCG(uint64(round), 0))
			link := s.cableTo(s.address)
			hire := func(i int) *process {
				return s.start(
					"TOY_DELAY="+delay, "worker", "--nats", []string{s.address, link.address}[i], "--threads", "2",
				)
			}
			workers := []*process{hire(0), hire(1)}
			fit := s.fit(fmt.Sprint("--share-trials=", shares))
			restart := func() {
				shares = shares != (random.IntN(4) == 0) // a run may change ways
				fit = s.fit("--resume", fmt.Sprint("--share-trials=", shares))
			}
			faults := []struct {
				name string
				deal func(i int)
			}{
				{"kill a worker", func(i int) { workers[i].kill(); workers[i] = hire(i) }},
				{"drain a worker", func(i int) { workers[i].signal(syscall.SIGTERM); workers[i] = hire(i) }},
				{"freeze a worker", func(i int) { workers[i].signal(freeze) }},
				{"thaw a worker", func(i int) { workers[i].signal(thaw) }},
				{"cut or mend the cable", func(int) { link.cut.Store(!link.cut.Load()) }},
				{"kill the coordinator", func(int) { fit.kill(); restart() }},
				{
					"stop the coordinator",
					func(int) { fit.signal(syscall.SIGTERM).until("it stops", fit.hasEnded); restart() },
				},
				{"tear the journal", func(int) {
					fit.kill()
					_ = os.Truncate(s.path("run/journal"), max(0, s.journalSize()-random.Int64N(300)))
					restart()
				}},
				{"kill the coordinator in a compaction", func(int) {
					s.untilCompacting()
					fit.kill()
					restart()
				}},
				{"restart the server", func(i int) { s.server.kill(); s.serve([]string{"store", t.TempDir()}[i]) }},
			}
			for range 6 {
				time.Sleep(time.Duration(random.IntN(600)) * time.Millisecond)
				fault := faults[random.IntN(len(faults))]
				t.Log(fault.name)
				fault.deal(random.IntN(2))
			}
			workers[0].signal(thaw)
			s.worker("0")
			fit.exits(0)
			s.agrees("run")
		})
	}
}

// untilCompacting waits for the draft of a new journal, or for a second if none comes.
func (b bench) untilCompacting() {
	for deadline := time.Now().Add(time.Second); time.Now().Before(deadline); time.Sleep(100 * time.Microsecond) {
		if drafts, _ := filepath.Glob(b.path("run/.journal.draft*")); drafts != nil {
			return
		}
	}
}
