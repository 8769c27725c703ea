package vector

import (
	"math"
	"math/bits"

	"github.com/rtfit/rtfit/internal/base/seeds"
)

// A Stream is one trial's random numbers: the xoshiro128+ generator of Blackman and Vigna.
type Stream struct{ a, b, c, d uint32 }

// NewStream returns the stream of one trial. Distinct (seed, trial) pairs get distinct states.
func NewStream(seed, trial uint64) Stream { return keyedStream(seeds.Mix(seed), trial) }

func keyedStream(key, trial uint64) Stream {
	first := seeds.Mix(key ^ seeds.Mix(trial))
	second := seeds.Mix(first + key)
	if first|second == 0 {
		second = 1 // the generator never leaves an all-zero state
	}
	return Stream{uint32(first), uint32(first >> 32), uint32(second), uint32(second >> 32)}
}

func (s Stream) next() (Stream, uint32) {
	c, d := s.c^s.a, s.d^s.b
	return Stream{s.a ^ d, s.b ^ c, c ^ s.b<<9, bits.RotateLeft32(d, 11)}, s.a + s.d
}

// Uniform returns a number strictly between 0 and 1.
func (s *Stream) Uniform() float64 {
	var word uint32
	*s, word = s.next()
	return float64(float64(2*uint64(word)+1) / (1 << 33))
}

// Normal returns a standard normal deviate.
func (s *Stream) Normal() float32 {
	var word uint32
	*s, word = s.next()
	return normal(word)
}

// normal inverts the normal distribution. Read as a signed integer, the word gives the sign and
// the tail probability; its binary exponent selects a cubic in its mantissa. The pieces halve
// in width towards the tail, which reaches 6.2 sd.
func normal(word uint32) float32 {
	float := math.Float32bits(float32(int32(word)))
	piece := float >> 23 % 32
	m := math.Float32frombits(float&0x007fffff | 0x3f800000)
	z := float32(normalTable[3][piece]*m) + normalTable[2][piece]
	z = float32(z*m) + normalTable[1][piece]
	z = float32(z*m) + normalTable[0][piece]
	return math.Float32frombits(math.Float32bits(z) ^ word&0x80000000)
}

// Streams holds a Stream for each lane.
type Streams struct{ a, b, c, d [Lanes]uint32 }

// Set gives a lane its stream.
func (s *Streams) Set(lane int, to Stream) {
	s.a[lane], s.b[lane], s.c[lane], s.d[lane] = to.a, to.b, to.c, to.d
}

// Get returns a lane's stream.
func (s *Streams) Get(lane int) Stream { return Stream{s.a[lane], s.b[lane], s.c[lane], s.d[lane]} }

// Seed gives the lanes the streams of consecutive trials.
func (s *Streams) Seed(seed, firstTrial uint64) { s.seed(seeds.Mix(seed), firstTrial) }

func seedGo(s *Streams, key, firstTrial uint64) {
	for lane := range Lanes {
		s.Set(lane, keyedStream(key, firstTrial+uint64(lane)))
	}
}

// Take gives a lane the stream that a lane of another set has.
func (s *Streams) Take(lane int, from *Streams, fromLane int) {
	s.Set(lane, from.Get(fromLane))
}

func normalsGo(s *Streams, out []Row) {
	for lane := range Lanes {
		stream := Stream{s.a[lane], s.b[lane], s.c[lane], s.d[lane]}
		for i := range out {
			var word uint32
			stream, word = stream.next()
			out[i][lane] = normal(word)
		}
		s.Set(lane, stream)
	}
}
