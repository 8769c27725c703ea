package field

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"sync"
)

// A Memo keeps results that many batches would otherwise compute again, such as a settled field.
type Memo[T any] struct {
	// Most is how many it keeps before it starts afresh.
	Most  int
	lock  sync.Mutex
	known map[[sha256.Size]byte]func() T
}

// Digest identifies some lists of numbers by their bits.
func Digest(inputs ...[]float64) [sha256.Size]byte {
	var bits []byte
	for _, values := range inputs {
		bits = binary.LittleEndian.AppendUint64(bits, uint64(len(values)))
		for _, x := range values {
			bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(x))
		}
	}
	return sha256.Sum256(bits)
}

// Get returns what compute gives, which must depend on nothing but the inputs.
func (m *Memo[T]) Get(compute func() T, inputs ...[]float64) T {
	key := Digest(inputs...)
	m.lock.Lock()
	if m.known[key] == nil {
		if m.known == nil || len(m.known) >= m.Most {
			m.known = map[[sha256.Size]byte]func() T{}
		}
		m.known[key] = sync.OnceValue(compute)
	}
	result := m.known[key]
	m.lock.Unlock()
	return result()
}
