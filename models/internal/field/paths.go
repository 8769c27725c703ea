package field

import (
	"sync"

	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A Snapshot is one lane's state between two steps.
type Snapshot struct {
	Readout float64 // what the model remembers of its read-out
	values  []float32
	stream  vector.Stream
}

// Snap returns a lane's snapshot.
func Snap(lane int, readout float64, streams *vector.Streams, state ...[]vector.Row) *Snapshot {
	size := 0
	for _, rows := range state {
		size += len(rows)
	}
	s := &Snapshot{readout, make([]float32, 0, size), streams.Get(lane)}
	for _, rows := range state {
		for i := range rows {
			s.values = append(s.values, rows[i][lane])
		}
	}
	return s
}

// Restore puts the snapshot into a lane.
func (s *Snapshot) Restore(lane int, streams *vector.Streams, state ...[]vector.Row) {
	streams.Set(lane, s.stream)
	values := s.values
	for _, rows := range state {
		for i := range rows {
			rows[i][lane] = values[i]
		}
		values = values[len(rows):]
	}
}

// keptSnapshots in each of two generations take up to 40 MB, and hold an evaluation of some thousand trials.
const keptSnapshots = 8192

// Paths keeps the latest snapshots, each under all that led to it. A trial with the same past starts from
// there, and has the bits that it would have had without.
type Paths[Past comparable] struct {
	lock          sync.Mutex
	recent, older map[Past]*Snapshot
}

// Find returns nil if there is none.
func (p *Paths[Past]) Find(past Past) *Snapshot {
	p.lock.Lock()
	defer p.lock.Unlock()
	if s := p.recent[past]; s != nil {
		return s
	}
	return p.older[past]
}

// Keep adds a snapshot.
func (p *Paths[Past]) Keep(past Past, s *Snapshot) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.recent == nil || len(p.recent) >= keptSnapshots {
		p.older, p.recent = p.recent, map[Past]*Snapshot{}
	}
	p.recent[past] = s
}

// familySize trials of a related batch share the noise of their early wait for the stimulus, which a field has all
// but forgotten when it responds. Each by itself has exactly the model's distribution.
const familySize = 8

// Family returns that of a batch's trial. Its members are a row of lanes apart, so that the first has made
// their common path before the second starts.
func Family(batch *kernel.Batch, trial int) uint64 {
	index := batch.First + uint64(trial)
	return index/(familySize*vector.Lanes)*vector.Lanes + index%vector.Lanes
}

// FamilyStream returns the noise that a trial shares with its family.
func FamilyStream(batch *kernel.Batch, trial int) vector.Stream {
	const purpose = 3 // the lower ones are those of draws, of a second model, and of tilts
	return vector.NewStream(seeds.Derive(batch.Seed, purpose), Family(batch, trial))
}
