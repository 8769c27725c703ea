package progress

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"

	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A state is how far a worker has come with a subject.
type state struct {
	Stage, BestStage int
	InStage          float64
	Loss             *float64
	Params           map[string]float64
}

// A gridHead begins the news of a grid's point. Its values follow.
type gridHead struct {
	Stage, Index int64
	Loss         float64
	Last         bool
}

// Relay returns the Watcher of a subject on a worker. Its coordinator's hears of it through Mirror and HearGrid.
func Relay(one *plan.Subject, observer design.Observer) *Watcher {
	w := NewTracker([]*plan.Subject{one}, nil).Watch(0, one)
	w.relay = func(index int, point GridPoint) {
		head := gridHead{int64(point.Stage), int64(index), point.Loss, point.Last}
		news, _ := binary.Append(nil, binary.LittleEndian, head)
		news, _ = binary.Append(news, binary.LittleEndian, point.Values)
		observer.Tell(news)
	}
	observer.Follow(func() []byte {
		w.tracker.lock.Lock()
		defer w.tracker.lock.Unlock()
		encoded, _ := json.Marshal(state{w.stage, w.bestStage, w.inStage, w.loss, w.params})
		return encoded
	})
	return w
}

// Mirror takes the state of a Relay. It is read only when it is shown.
func (w *Watcher) Mirror(encoded []byte) {
	w.tracker.lock.Lock()
	defer w.tracker.lock.Unlock()
	w.mirrored = encoded
}

// readMirror is called with the lock held.
func (w *Watcher) readMirror() {
	var s state
	if w.mirrored != nil && json.Unmarshal(w.mirrored, &s) == nil && s.Stage >= 0 && s.Stage < len(w.forecast) {
		w.stage, w.inStage = s.Stage, s.InStage
		if s.Loss != nil && s.Params != nil {
			w.bestStage, w.loss, w.params = s.BestStage, s.Loss, s.Params
		}
	}
	w.mirrored = nil
}

// HearGrid takes the news of a Relay.
func (w *Watcher) HearGrid(news []byte) error {
	var head gridHead
	values := make([]float64, len(w.space.Dimensions))
	in := bytes.NewReader(news)
	err := errors.Join(binary.Read(in, binary.LittleEndian, &head), binary.Read(in, binary.LittleEndian, values))
	if err != nil {
		return errors.Join(design.ErrUndone, err)
	}
	point := GridPoint{Stage: int(head.Stage), Values: values, Loss: head.Loss, Last: head.Last}
	return w.GridPoint(int(head.Index), point)
}
