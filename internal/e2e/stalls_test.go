package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// serveAccount starts a site's own server, whose one account has the given limits and permissions.
func (b bench) serveAccount(jetstream, permissions string) (flags []string) {
	b.write("site.conf", fmt.Sprintf(
		"accounts { lab { jetstream: %s, users: [{user: ann, password: secret %s}] } }", jetstream, permissions,
	))
	b.write("token", "ann:secret")
	options, err := server.ProcessConfigFile(b.path("site.conf"))
	b.must(err)
	options.Host, options.Port, options.NoSigs = "127.0.0.1", server.RANDOM_PORT, true
	options.JetStream, options.StoreDir = true, b.TempDir()
	running, err := server.NewServer(options)
	b.must(err)
	running.Start()
	b.Cleanup(running.Shutdown)
	b.until("the server is ready", func() bool { return running.ReadyForConnections(time.Second) })
	return []string{"--nats", running.ClientURL(), "--token-file", "token"}
}

func (b bench) fitWith(flags []string) *process {
	return b.start(append([]string{"fit", "fit.toml", "--out", "run"}, flags...)...)
}

// withManyTrials gives the toy fit so many, each with its own load.
func (b bench) withManyTrials(n int) {
	random := rand.New(rand.NewPCG(1, 2))
	rows := []byte("load,rt\n")
	for range n {
		load := random.Float64()
		rows = fmt.Appendf(rows, "%v,%.1f\n", load, 250+30*load+20*random.NormFloat64())
	}
	b.write("toy.csv", string(rows))
}

func TestAForbiddenSubjectEndsTheFitAndIsNamed(t *testing.T) {
	for _, forbidden := range []string{"rtfit.", "$O.", "$JS.", "_INBOX."} {
		t.Run(forbidden, func(t *testing.T) {
			b, deny := newBench(t), "{deny: ["+strconv.Quote(forbidden+">")+"]}"
			flags := b.serveAccount("enabled", ", permissions: {publish: "+deny+", subscribe: "+deny+"}")
			b.fitWith(flags).exits(1).says("forbids a subject").says(`to "` + forbidden)
			if forbidden != "$O." { // which a worker does not need
				b.start(append([]string{"worker"}, flags...)...).exits(1).says("forbids a subject")
			}
		})
	}
}

func TestAServerThatAsksForLimitsGetsThem(t *testing.T) {
	b := newBench(t)
	b.fitWith(b.serveAccount("{max_mem: 64M, max_file: 1G, max_bytes_required: true}", "")).exits(0)
	b.agrees("run")
}

func TestAServerWithoutRoomEndsTheFitWithTheSizeNeeded(t *testing.T) {
	b := newBench(t)
	b.withManyTrials(100_000)
	b.fitWith(b.serveAccount("{max_mem: 400K, max_file: 1G}", "")).exits(1).says("no room").says("take 0.")
	b.start(append([]string{"resume", "run"}, b.serveAccount("{max_mem: 2M, max_file: 1G}", "")...)...).exits(0)
}

type throttled struct{ net.Conn }

func (c throttled) Write(data []byte) (int, error) {
	const bytesASecond = 250_000
	time.Sleep(time.Duration(len(data)) * time.Second / bytesASecond)
	return c.Conn.Write(data)
}

func TestAWorkerOnASlowLinkGetsALargeDesign(t *testing.T) {
	s := newSite(t)
	s.withManyTrials(300_000)
	s.write("fit.toml", "model = 'toy'\ndata.file = 'toy.csv'\nparameters = { mu = 250, sd = 20 }\n")
	link := s.cableThrough(s.address, func(end net.Conn) net.Conn { return throttled{end} })
	worker := s.start("worker", "--nats", link.address, "--threads", "8")
	if out := s.fit().exits(0).printed() + worker.printed(); strings.Contains(out, "reconnecting") {
		t.Error("the link was lost behind the download")
	}
	s.agrees("run")
}

func TestAWorkerIsNotRefusedForTheNameOfAnother(t *testing.T) {
	s := newSite(t)
	conn := s.connect()
	doomed := s.worker("1h")
	fit := s.fit()
	doomed.works(2)
	s.untilAllIsAcknowledged()
	upgraded := s.worker("1ms")
	beat, _ := json.Marshal(wire.Worker{Presence: wire.Presence{ID: wire.NewID(), Name: upgraded.name()}, Threads: 2})
	s.must(conn.Publish(wire.WorkersSubject, beat))
	fit.says("is refused")
	doomed.kill()
	if strings.Contains(fit.exits(0).printed(), "no workers; the fit waits") {
		t.Error("its threads were not counted")
	}
	s.agrees("run")
}
