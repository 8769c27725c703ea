package e2e

import (
	"io"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/rtfit/rtfit/internal/link/wire"
)

func TestAnyWorkersAndKernelsGiveTheSameFits(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector the pure-Go kernel takes minutes")
	}
	b := newBench(t)
	b.run(
		"simulate", "integrators", "--variant", "symmetric", "--condition", "soa=0:50:350", "--trials", "20", "--out",
		"soa.arrow",
	)
	b.write("fit.toml", `model = "integrators"
variant = "symmetric"
data.file = "soa.arrow"
parameters = { tau = { min = 40, max = 150 }, alpha = 1 }
objective.bins = 3
intervals.method = "none"
search.stage = [
  { method = "halton", points = 6, trials = 100 }, { method = "cma-es", max_iterations = 1, trials = 100 },
]
`)
	b.run("RTFIT_KERNEL=go", "fit", "fit.toml", "--out", "slow", "--local-workers", "3")
	b.agrees("slow")
	address := freeAddress()
	b.start("RTFIT_KERNEL=go", "worker", "--nats", address, "--threads", "1")
	b.start("worker", "--nats", address, "--threads", "1")
	b.run("fit", "fit.toml", "--out", "mixed", "--listen", address, "--local-workers", "0")
	b.agrees("mixed")

	b.run("fit", "fit.toml", "--out", "other", "--seed", "2")
	if string(b.result("other").Fits) == string(b.result("calm").Fits) {
		t.Error("another seed gives the same fits")
	}
}

// The lost worker never finishes what it begins, so the fit ends only if another redoes it.
func TestTheBatchOfALostWorkerIsRedone(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"killed": syscall.SIGKILL, "frozen": freeze} {
		t.Run(name+" at once", func(t *testing.T) {
			s := newSite(t)
			doomed := s.worker("1h")
			fit := s.fit()
			doomed.works(2).signal(signal)
			s.worker("0")
			fit.exits(0)
			s.agrees("run")
		})
		t.Run(name+" after acknowledging", func(t *testing.T) {
			s := newSite(t)
			doomed := s.worker("1h")
			fit := s.fit()
			doomed.works(2)
			s.untilAllIsAcknowledged()
			doomed.signal(signal)
			s.worker("0")
			fit.exits(0)
			if s.agrees("run").Run.Resent == 0 {
				t.Error("no batch was sent again")
			}
		})
	}
}

// untilAllIsAcknowledged waits until the server would deliver no batch again by itself.
func (s *site) untilAllIsAcknowledged() {
	queue, err := wire.OpenQueue(s.Context(), s.connect())
	s.must(err)
	s.until("the batches are acknowledged", func() bool {
		consumer, err := queue.Stream.Consumer(s.Context(), wire.Consumer)
		return err == nil && consumer.CachedInfo().NumAckPending == 0
	})
}

func TestAThawedWorkersLateAnswersAreIgnored(t *testing.T) {
	s := newSite(t)
	late := s.worker("300ms")
	fit := s.fit()
	late.works(2).signal(freeze)
	s.worker("25ms")
	fit.says("fallen silent")
	late.signal(thaw)
	fit.exits(0)
	s.agrees("run")
}

// A cable carries TCP to an address, and swallows all traffic while it is cut.
type cable struct {
	address string
	cut     atomic.Bool
}

type cableEnd struct {
	io.Writer
	*cable
}

func (e cableEnd) Write(data []byte) (int, error) {
	if e.cut.Load() {
		return len(data), nil
	}
	return e.Writer.Write(data)
}

func (b bench) cableTo(address string) *cable {
	return b.cableThrough(address, func(end net.Conn) net.Conn { return end })
}

func (b bench) cableThrough(address string, wrap func(net.Conn) net.Conn) *cable {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	b.must(err)
	b.Cleanup(func() { listener.Close() })
	c := &cable{address: listener.Addr().String()}
	carry := func(to, from net.Conn) {
		_, _ = io.Copy(cableEnd{wrap(to), c}, from)
		to.Close()
		from.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", address)
			if err != nil {
				near.Close()
				continue
			}
			go carry(near, far)
			go carry(far, near)
		}
	}()
	return c
}

func TestAWorkerThatIsCutOffComesBack(t *testing.T) {
	s := newSite(t)
	link := s.cableTo(s.address)
	only := s.start("TOY_DELAY=5ms", "worker", "--nats", link.address)
	fit := s.fit()
	only.works(20)
	link.cut.Store(true)
	fit.says("fallen silent")
	link.cut.Store(false)
	fit.exits(0)
	s.agrees("run")
}

func TestASlowWorkerIsNotGivenUpOn(t *testing.T) {
	s := newSite(t)
	s.write("fit.toml", "model = 'toy'\ndata.file = 'toy.csv'\nparameters = { mu = 250, sd = 20 }\n")
	// Each batch takes twice as long as a silent worker is waited for.
	s.start("TOY_DELAY=2.6s", "worker", "--nats", s.address, "--threads", "32")
	if out := s.fit().exits(0).printed(); strings.Contains(out, "fallen silent") || s.agrees("run").Run.Resent > 0 {
		t.Error("the slow worker's batches were sent again")
	}
}

func TestAStragglerDoesNotHoldUpAStage(t *testing.T) {
	s := newSite(t)
	straggler := s.worker("1h")
	fit := s.fit()
	straggler.works(2)
	s.worker("0")
	fit.exits(0)
	s.agrees("run")
	if straggler.hasEnded() {
		t.Error("the straggler was meant to stay alive")
	}
}

func TestWorkersComeAndGo(t *testing.T) {
	b, address := newBench(t), freeAddress()
	early := b.start("TOY_DELAY=20ms", "worker", "--nats", address).says("waiting for a server")
	fit := b.start("fit", "fit.toml", "--out", "run", "--listen", address, "--local-workers", "0")
	early.works(10).signal(syscall.SIGTERM).exits(0)
	fit.says("left").says("no workers; the fit waits. Add one with: rtfit worker --nats nats://" + address)
	b.start("worker", "--nats", address)
	fit.exits(0)
	b.agrees("run")
}

func TestSIGTERMLetsAWorkerFinishItsBatches(t *testing.T) {
	s := newSite(t)
	worker := s.worker("500ms")
	s.fit()
	worker.works(2).signal(syscall.SIGTERM).exits(0)
	if strings.Contains(worker.printed(), `"batches":0`) {
		t.Error("the worker dropped its batches")
	}
}

func TestWorkersLeaveWhenTheirTimeIsUp(t *testing.T) {
	s := newSite(t)
	s.worker("0", "--idle-exit", "1s").exits(0).says("no work for 1s")
	s.worker("0", "--max-runtime", "1s").exits(0).says("--max-runtime")
	s.start("worker", "--nats", freeAddress(), "--idle-exit", "300ms").exits(0)
}

func TestThreadsFollowTheSlurmAllocation(t *testing.T) {
	s := newSite(t)
	s.start("GOMAXPROCS=8", "SLURM_CPUS_PER_TASK=3", "worker", "--nats", s.address).says("with 3 threads")
}

func TestABatchThatAlwaysPanicsEndsTheFitButNotTheWorker(t *testing.T) {
	s := newSite(t)
	s.worker("0")
	s.write("bad.toml", strings.Replace(toyFit, "points = 8", "values = { mu = [113, 200] }", 1))
	s.start("fit", "bad.toml", "--out", "bad", "--nats", s.address, "--local-workers", "0").exits(1).says(
		"failed 3 times",
	).says("unlucky number")
	s.fit().exits(0)
	s.agrees("run")
}

func TestAWorkerWithoutTheRightModelIsRefusedByName(t *testing.T) {
	for setting, reason := range map[string]string{
		"TOY_VERSION=2": "version 2 of model toy",
		"TOY=absent":    "unknown model",
	} {
		t.Run(setting, func(t *testing.T) {
			s := newSite(t)
			wrong := s.start(setting, "worker", "--nats", s.address)
			fit := s.fit().says(wrong.name() + `\" is refused`).says(reason)
			s.worker("0")
			fit.exits(0)
			s.agrees("run")
		})
	}
}

func TestIdleThreadsTryNelderMeadsCandidatesWithoutChangingItsPath(t *testing.T) {
	s := newSite(t)
	s.write(
		"fit.toml",
		"model = 'toy'\ndata.file = 'toy.csv'\nsearch.stage = [{ method = 'nelder-mead', trials = 500 }]",
	)
	s.worker("5ms", "--threads", "16")
	s.fit().exits(0)
	s.run("fit", "fit.toml", "--out", "calm", "--local-workers", "1")
	if ahead, plain := s.agrees("run").Run.Batches, s.result("calm").Run.Batches; ahead < plain+20 {
		t.Errorf("%d batches were simulated, against %d on one thread", ahead, plain)
	}
}

func TestSmallWorkersHandBackWhatIsMeantForLargeOnes(t *testing.T) {
	s := newSite(t)
	s.worker("20ms", "--threads", "40")
	small := s.worker("20ms", "--threads", "1")
	s.fit().exits(0)
	if begun := strings.Count(small.printed(), "toy batch begun"); begun == 0 || s.agrees("run").Run.Resent > 0 {
		t.Errorf("the small worker began %d batches, and some were sent again", begun)
	}
}
