package e2e

import (
	"encoding/json"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// longGrid has 13 chunks of points.
const longGrid = "model = 'toy'\ndata.file = 'toy.csv'\nsearch.stage = [{ method = 'grid', points = 40, trials = 64 }]"

// traffic counts what a site's fits give their workers.
type traffic struct{ jobs, files atomic.Int64 }

func (s *site) watchTraffic() *traffic {
	seen, conn := &traffic{}, s.connect()
	_, err := conn.Subscribe("rtfit.notice.*", func(message *nats.Msg) {
		var notice wire.Notice
		if json.Unmarshal(message.Data, &notice) == nil && !notice.Recall {
			seen.jobs.Add(1)
		}
	})
	s.must(err)
	_, err = conn.Subscribe("rtfit.file.*", func(*nats.Msg) { seen.files.Add(1) })
	s.must(err)
	s.must(conn.Flush())
	return seen
}

func TestSubjectsGoWholeOnlyIfTheirTrialsAreShared(t *testing.T) {
	s := newSite(t)
	s.withSubjects(4)
	seen := s.watchTraffic()
	s.worker("0")
	s.worker("0")
	s.fit("--out", "calm").exits(0)
	if seen.jobs.Load()+seen.files.Load() > 0 {
		t.Error("trials left the coordinator unasked")
	}
	s.fit("--share-trials").exits(0)
	s.agrees("run")
	if jobs := seen.jobs.Load(); jobs < 4 {
		t.Errorf("4 subjects went as %d jobs", jobs)
	}
}

func TestAGridGoesAsRangesOfPoints(t *testing.T) {
	s := newSite(t)
	s.write("fit.toml", longGrid)
	seen := s.watchTraffic()
	s.worker("0")
	s.worker("0")
	s.fit("--out", "calm").exits(0)
	s.fit("--share-trials").exits(0)
	s.agrees("run")
	if jobs := seen.jobs.Load(); jobs < 4 {
		t.Errorf("the grid went as %d jobs", jobs)
	}
}

func TestARecoveryStudyGoesAsWholeSubjects(t *testing.T) {
	s := newSite(t)
	seen := s.watchTraffic()
	s.worker("0")
	study := []string{"recover", "fit.toml", "--subjects", "3", "--nats", s.address, "--local-workers", "0"}
	s.run(append(study, "--out", "calm")...)
	s.run(append(study, "--out", "run", "--share-trials")...)
	if string(s.result("run").Fits) != string(s.result("calm").Fits) || seen.jobs.Load() != 1+3 {
		t.Errorf("the studies differ, or there were %d jobs", seen.jobs.Load())
	}
}

func TestAHeavyModelGoesBackToBatches(t *testing.T) {
	s := newSite(t)
	s.write("fit.toml", longGrid)
	s.worker("10ms", "--threads", "16") // which is 160 µs a trial
	queued, err := s.connect().SubscribeSync("rtfit.work.>")
	s.must(err)
	s.fit("--share-trials").exits(0)
	s.agrees("run")
	const finalTrials = 20 // parcels at most
	if parcels, _, _ := queued.Pending(); parcels <= finalTrials {
		t.Errorf("only %d parcels were queued", parcels)
	}
}

// The worker has reported once when the journal grows, and is lost in the midst of its subject.
func TestTheSubjectOfALostWorkerGoesOnFromItsReports(t *testing.T) {
	s := newSite(t)
	doomed := s.worker("15ms", "--threads", "1")
	fit := s.fit("--share-trials")
	s.until("the journal grows", func() bool { return s.journalSize() > 2000 })
	doomed.kill()
	s.worker("0")
	fit.exits(0)
	if run := s.agrees("run").Run; run.Resent == 0 || run.Replayed < 50 {
		t.Errorf("the work was not kept: %+v", run)
	}
}

func TestAWorkerThatLeavesHandsItsSubjectBack(t *testing.T) {
	s := newSite(t)
	leaving := s.worker("5ms", "--threads", "1")
	fit := s.fit("--share-trials")
	leaving.works(2 * 50).signal(syscall.SIGTERM).exits(0)
	s.worker("0")
	fit.exits(0)
	if run := s.agrees("run").Run; run.Resent > 0 || run.Replayed < 45 {
		t.Errorf("the work was not kept: %+v", run)
	}
}

func TestAStuckWorkerGivesUpItsSubjects(t *testing.T) {
	s := newSite(t)
	s.withSubjects(2)
	stuck := s.worker("1h")
	fit := s.fit("--share-trials")
	stuck.works(2)
	s.worker("0")
	fit.exits(0)
	s.agrees("run")
}

func TestARunChangesWaysAtAResumeWithItsWorkKept(t *testing.T) {
	for name, ways := range map[string][2]string{
		"to batches": {"--share-trials", "--share-trials=false"},
		"to jobs":    {"--share-trials=false", "--share-trials"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			slow := s.worker("5ms", "--threads", "1")
			fit := s.fit(ways[0])
			slow.works(2 * 120)
			fit.signal(syscall.SIGINT).exits(1).says("rtfit resume run")
			s.run("report", "run")
			if !strings.Contains(s.read("run/report.html"), "Best fit so far") {
				t.Error("the report has no best fit")
			}
			slow.kill()
			s.worker("0")
			s.fit("--resume", ways[1]).exits(0)
			if replayed := s.agrees("run").Run.Replayed; replayed < 100 {
				t.Errorf("of 120 batches, only %d were kept", replayed)
			}
		})
	}
}

func TestNothingIsSentAgainBecauseTheCoordinatorStalls(t *testing.T) {
	for _, way := range []string{"--share-trials", "--share-trials=false"} {
		t.Run(way, func(t *testing.T) {
			b, address := newBench(t), freeAddress()
			worker := b.start("TOY_DELAY=5ms", "worker", "--nats", address, "--threads", "2")
			fit := b.start("fit", "fit.toml", "--out", "run", "--listen", address, "--local-workers", "0", way)
			worker.works(20)
			fit.signal(freeze)
			time.Sleep(wire.Silence + 2*wire.Heartbeat)
			fit.signal(thaw).exits(0)
			if b.agrees("run").Run.Resent > 0 || strings.Contains(fit.printed(), "fallen silent") {
				t.Error("the worker was given up on")
			}
		})
	}
}

func TestAFitThatLeavesItsPoolIdleAsksForItsTrialsToBeShared(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector, planning its hundred subjects takes minutes")
	}
	s := newSite(t)
	s.withSubjects(100)
	s.worker("0", "--threads", "200")
	s.fit().says("resume it with --share-trials")
}

func TestAJobThatPanicsShowsItsCause(t *testing.T) {
	s := newSite(t)
	s.write("fit.toml", strings.Replace(toyFit, "points = 8", "values = { mu = [113, 200] }", 1))
	worker := s.worker("0")
	s.fit("--share-trials").exits(1).says("unlucky number")
	if worker.hasEnded() {
		t.Error("the worker died")
	}
}

func TestAWorkerWithAnotherModelOrReleaseIsRefusedSubjectsByName(t *testing.T) {
	s := newSite(t)
	wrong := s.start("TOY_VERSION=2", "worker", "--nats", s.address)
	fit := s.fit("--share-trials").says(wrong.name() + `\" is refused`).says("version 2 of model toy")
	other, conn := wire.Worker{Presence: wire.NewPresence(), Threads: 2}, s.connect()
	other.Name, other.Release = "node-c:3", "v0.0.1"
	notices, err := conn.SubscribeSync(wire.NoticeSubject(other.ID))
	s.must(err)
	beat, _ := json.Marshal(other)
	s.must(conn.Publish(wire.WorkersSubject, beat))
	fit.says(`node-c:3\" is refused subjects`).says("rtfit v0.0.1")
	s.worker("0")
	fit.exits(0)
	s.agrees("run")
	if given, _, _ := notices.Pending(); given > 0 {
		t.Error("it was given a job")
	}
}

// agreesInGrids checks the table of each subject's grid.
func (b bench) agreesInGrids(dir string) {
	b.Helper()
	entries, err := os.ReadDir(b.path("calm"))
	b.must(err)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, "grid-") && b.read(dir+"/"+name) != b.read("calm/"+name) {
			b.Errorf("%s in %s differs from that of an undisturbed run", name, dir)
		}
	}
}
