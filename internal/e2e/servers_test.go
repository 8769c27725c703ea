package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

func TestTheServerRestarts(t *testing.T) {
	for name, store := range map[string]string{"with its store": "store", "without its store": "new-store"} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			old := s.worker("10ms")
			fit := s.fit()
			old.works(20)
			s.server.kill()
			old.kill() // a new worker needs the design, which the server has lost
			s.serve(store)
			s.worker("0")
			fit.exits(0)
			s.agrees("run")
		})
	}
}

func TestAnyOneOfThreeServersIsLost(t *testing.T) {
	for lost := range 3 {
		t.Run(fmt.Sprint("server ", lost), func(t *testing.T) {
			b := newBench(t)
			clients := []string{freeAddress(), freeAddress(), freeAddress()}
			routes := []string{freeAddress(), freeAddress(), freeAddress()}
			var servers []*process
			for i := range 3 {
				servers = append(
					servers,
					b.start(
						"server", "--listen", clients[i], "--advertise", strings.Join(clients, ","), "--join-file",
						"pool.join", "--cluster", routes[i], "--routes", strings.Join(routes, ","), "--store",
						fmt.Sprint("store", i),
					),
				)
			}
			for _, server := range servers {
				server.says("listening")
			}
			worker := b.start("TOY_DELAY=5ms", "worker", "--join", "pool.join")
			fit := b.start("fit", "fit.toml", "--out", "run", "--join", "pool.join", "--local-workers", "0")
			worker.works(30)
			servers[lost].kill()
			fit.exits(0)
			b.agrees("run")
		})
	}
}

func (s *site) connect() *nats.Conn {
	conn, err := nats.Connect(s.address)
	s.must(err)
	s.Cleanup(conn.Close)
	return conn
}

// stored counts the messages in all the server's streams.
func (s *site) stored(conn *nats.Conn) (messages uint64) {
	js, err := jetstream.New(conn)
	s.must(err)
	streams := js.ListStreams(context.Background())
	for info := range streams.Info() {
		messages += info.State.Msgs
	}
	s.must(streams.Err())
	return messages
}

func TestAFinishedFitLeavesNothingOnTheServer(t *testing.T) {
	s := newSite(t)
	s.worker("0")
	s.fit().exits(0)
	if left := s.stored(s.connect()); left > 0 {
		t.Errorf("%d messages are left", left)
	}
}

func TestAnAbandonedFitLeavesNothingOnTheServer(t *testing.T) {
	s := newSite(t)
	conn := s.connect()
	fit := s.fit().says("no workers")
	s.until("its orders are queued", func() bool { return s.stored(conn) > 2 })
	fit.kill()
	s.until("they have expired", func() bool { return s.stored(conn) == 0 })
}

func TestFitsShareAPoolFairly(t *testing.T) {
	s := newSite(t)
	s.write(
		"greedy.toml",
		"model = 'toy'\ndata.file = 'toy.csv'\nsearch.stage = [{ method = 'grid', points = 300, trials = 500 }]\n",
	)
	s.write(
		"fit.toml",
		"model = 'toy'\ndata.file = 'toy.csv'\nsearch.stage = [{ method = 'grid', points = 20, trials = 500 }]\n",
	)
	worker := s.worker("5ms")
	s.start("fit", "greedy.toml", "--out", "greedy", "--nats", s.address, "--local-workers", "0")
	worker.works(10)

	conn := s.connect()
	answers, err := conn.SubscribeSync("rtfit.answer.*")
	s.must(err)
	s.fit().exits(0)
	s.agrees("run")
	// Count each fit's answers over the 300 that follow the newcomer's first.
	var greedy string
	counts := map[bool]int{}
	for counts[true]+counts[false] < 300 {
		answer, err := answers.NextMsg(patience)
		s.must(err)
		if greedy == "" {
			greedy = answer.Subject
		}
		if answer.Subject != greedy || counts[false] > 0 {
			reply, err := wire.DecodeReply(answer.Data)
			s.must(err)
			counts[answer.Subject == greedy] += len(reply.Answers)
		}
	}
	if counts[false] < 100 || counts[true] < 100 {
		t.Errorf("the first fit got %d batches and the second %d", counts[true], counts[false])
	}
}

func TestMalformedMessagesHarmNobody(t *testing.T) {
	s := newSite(t)
	conn := s.connect()
	orders, err := conn.SubscribeSync("rtfit.work.>")
	s.must(err)
	worker, fit := s.worker("10ms"), s.fit()
	message, err := orders.NextMsg(patience)
	s.must(err)
	parcel, err := wire.DecodeParcel(message.Data)
	s.must(err)
	order, err := wire.DecodeOrder(parcel.Orders[0])
	s.must(err)

	for _, junk := range [][]byte{
		nil, []byte("{"), []byte(`{"threads":-1}`), make([]byte, 10_000), message.Data[:len(message.Data)-1],
	} {
		for _, subject := range []string{
			message.Subject, wire.AnswerSubject(order.Fit), wire.WorkersSubject, wire.FitsSubject,
		} {
			s.must(conn.Publish(subject, junk))
		}
	}
	order.Count, order.Total = design.MaxTrials, design.MaxTrials
	s.must(conn.Publish(message.Subject, wire.Parcel{Depth: 1, Orders: [][]byte{order.Encode()}}.Encode()))
	worker.says("malformed order").says("the limit is 200000")
	fit.exits(0)
	s.agrees("run")
}

func TestAWorkerOfAnotherReleaseIsRefusedByName(t *testing.T) {
	s := newSite(t)
	conn := s.connect()
	fit := s.fit().says("no workers")
	for name, versions := range map[string][2]int{
		"node-a:1": {wire.Protocol + 1, wire.Numerics},
		"node-b:2": {wire.Protocol, wire.Numerics + 1},
	} {
		beat, _ := json.Marshal(wire.Worker{
			Presence: wire.Presence{ID: wire.NewID(), Name: name, Protocol: versions[0], Numerics: versions[1]},
			Threads:  4,
		})
		s.must(conn.Publish(wire.WorkersSubject, beat))
		fit.says(fmt.Sprintf(`%s\" is refused: it has protocol %d and numerics %d`, name, versions[0], versions[1]))
	}
}

func (b bench) get(url string) (int, string) {
	response, err := http.Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	b.must(err)
	return response.StatusCode, string(body)
}

func (b bench) serves(url string, status int, text string) {
	b.Helper()
	b.until(fmt.Sprintf("%s gives %d with %q", url, status, text), func() bool {
		got, body := b.get(url)
		return got == status && strings.Contains(body, text)
	})
}

func TestStatusMetricsAndHealth(t *testing.T) {
	s := newSite(t)
	workerSite := freeAddress()
	fitSite := freeAddress()
	worker := s.worker("200ms", "--metrics", workerSite)
	fit := s.fit("--metrics", fitSite)
	s.serves("http://"+workerSite+"/metrics", 200, "rtfit_worker_threads 2")
	s.serves("http://"+fitSite+"/metrics", 200, "rtfit_fit_workers 1")
	s.serves("http://"+workerSite+"/healthz", 200, "ok")

	var roll struct {
		Workers []wire.Worker
		Fits    []wire.Fit
	}
	s.until("status lists both", func() bool {
		s.must(json.Unmarshal([]byte(s.run("status", "--nats", s.address, "--json")), &roll))
		return len(roll.Workers) == 1 && len(roll.Fits) == 1 && roll.Workers[0].Rate > 0
	})
	if w := roll.Workers[0]; w.Name != worker.name() || w.Threads != 2 || w.Kernel == "" ||
		roll.Fits[0].Name != fit.name() {
		t.Errorf("status gives %+v", roll)
	}
	s.server.kill()
	s.serves("http://"+workerSite+"/healthz", 503, "not connected")
}
