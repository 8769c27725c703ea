package wire

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// A Roll lists who is on a server.
type Roll struct {
	Workers []Worker `json:"workers"`
	Fits    []Fit    `json:"fits"`
}

// CallRoll listens for long enough to hear everyone's heartbeat.
func CallRoll(conn *nats.Conn) (Roll, error) {
	var lock sync.Mutex
	workers := map[string]Worker{}
	fits := map[string]Fit{}
	_, workersErr := Listen(conn, WorkersSubject, func(w Worker) {
		lock.Lock()
		defer lock.Unlock()
		w.Holding, w.Jobs = nil, nil
		workers[w.Name+w.ID.String()] = w
	})
	_, fitsErr := Listen(conn, FitsSubject, func(f Fit) {
		lock.Lock()
		defer lock.Unlock()
		fits[f.Name+f.ID.String()] = f
	})
	err := cmp.Or(workersErr, fitsErr, conn.Publish(RollCall, nil))
	time.Sleep(2 * Heartbeat)
	lock.Lock()
	defer lock.Unlock()
	return Roll{inKeyOrder(workers), inKeyOrder(fits)}, err
}

func inKeyOrder[T Worker | Fit](byKey map[string]T) []T {
	all := []T{}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		all = append(all, byKey[key])
	}
	return all
}
