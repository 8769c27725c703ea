package worker

import (
	"sync"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// mostRecent numbers are in each of the two generations of recent answers.
const mostRecent = 32 << 10

// recent has a job's latest answers. Starts and refits that run side by side often ask for the same batch.
type recent struct {
	lock       sync.Mutex
	young, old map[wire.ID]func() ([]float64, error)
	numbers    int
}

// answer returns that to a batch with so many numbers, and whether this call had to simulate it.
func (r *recent) answer(
	key wire.ID, numbers int, simulate func() ([]float64, error),
) (_ []float64, isNew bool, _ error) {
	r.lock.Lock()
	answer := r.young[key]
	if answer == nil {
		answer = r.old[key]
	}
	if isNew = answer == nil; isNew {
		if r.young == nil || r.numbers > mostRecent {
			r.old, r.young, r.numbers = r.young, map[wire.ID]func() ([]float64, error){}, 0
		}
		answer = sync.OnceValues(simulate)
		r.young[key] = answer
		r.numbers += numbers
	}
	r.lock.Unlock()
	summary, err := answer()
	return summary, isNew, err
}
