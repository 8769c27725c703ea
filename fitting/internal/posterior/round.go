package posterior

import (
	"encoding/binary"
	"encoding/json"
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// blockSize points share their noise, much of which then cancels between them.
const blockSize = 8

// A Request asks for a point with the given noise, and with so many times the usual trials.
type Request struct {
	At     []float64
	Seed   uint64
	Effort float64
}

// An Evaluation is a noisy ln L, with the terms that it is made of: the trials' ln p, or else residuals whose squares
// sum to -2 ln L.
type Evaluation struct {
	Log   float64
	Terms []float64
}

// An Evaluator answers requests.
type Evaluator func([]Request) ([]Evaluation, error)

// An Observation is what two evaluations of a point showed.
type Observation struct {
	At    []float64  `json:"at"`
	Logs  [2]float64 `json:"logs"`
	Terms singles    `json:"terms"` // their mean
}

func (o Observation) mean() float64 { return float64((o.Logs[0] + o.Logs[1]) / 2) }

// A Round is what a checkpoint keeps of one.
type Round []Observation

// singles are numbers that JSON has as their bytes, since they are many.
type singles []float32

func (s singles) MarshalJSON() ([]byte, error) {
	packed, err := binary.Append(nil, binary.LittleEndian, []float32(s))
	if err != nil {
		return nil, err
	}
	return json.Marshal(packed)
}

func (s *singles) UnmarshalJSON(text []byte) error {
	const width = 4
	var packed []byte
	if err := json.Unmarshal(text, &packed); err != nil {
		return err
	}
	*s = make(singles, len(packed)/width)
	_, err := binary.Decode(packed, binary.LittleEndian, []float32(*s))
	return err
}

// simulateRound evaluates each point twice, with independent noise.
func simulateRound(evaluate Evaluator, points [][]float64, seed uint64, effort float64) (round Round, err error) {
	var requests []Request
	for i, at := range points {
		for replicate := range uint64(2) {
			requests = append(requests, Request{at, seeds.Derive(seed, uint64(i/blockSize), replicate), effort})
		}
	}
	answers, err := evaluate(requests)
	if err != nil {
		return nil, err
	}
	for i, at := range points {
		first, second := answers[2*i], answers[2*i+1]
		o := Observation{At: at, Logs: [2]float64{first.Log, second.Log}}
		for k, term := range first.Terms {
			o.Terms = append(o.Terms, float32((term+second.Terms[k])/2))
		}
		round = append(round, o)
	}
	return round, nil
}

// changes returns how each point's terms differ from those at the top, so that half the sum of their squares is about
// what ln L loses. A trial's ln p that changes by x costs exp(x) - 1 - x on average. That is followed to the third
// order, and then so that neither a rise nor a fall counts for too much.
func (r *record) changes() (changes exactmath.Matrix) {
	reference := make([]float64, len(r.points[0].Terms))
	for _, i := range OrderOf(exactmath.Scaled(-1, r.heights()))[:blockSize] {
		for k, term := range r.points[i].Terms {
			reference[k] += float64(float64(term) / blockSize)
		}
	}
	for _, o := range r.points {
		own := make([]float64, len(reference))
		for k, term := range o.Terms {
			switch x := float64(term) - reference[k]; {
			case !r.termsAreLogs:
				own[k] = x
			case x < 0:
				own[k] = x / math.Sqrt(1-x/3)
			default:
				own[k] = x + x*x/(6*(1+x))
			}
		}
		changes = append(changes, own)
	}
	return changes
}

// effects returns each point's changes along a few orthonormal axes. The leading ones span the slopes of the changes
// on each coordinate, and the rest those on its square.
func (r *record) effects(p *Patch, weights []float64) (effects exactmath.Matrix, leading int) {
	const plainVariance, negligibleShare = 1e6, 1e-5
	var rows, axes exactmath.Matrix
	for _, o := range r.points {
		row := make([]float64, 2*r.dimensions)
		for k, x := range o.At {
			row[k] = (x - p.Centre[k]) / p.Scale[k]
			row[r.dimensions+k] = row[k] * row[k]
		}
		rows = append(rows, row)
	}
	changes := r.changes()
	plain := ridge{kinds: make([]int, 2*r.dimensions), variances: []float64{plainVariance}, leastNoise: 1}
	for k, axis := range plain.fit(rows, changes, weights, 0).Transposed() {
		whole := math.Sqrt(exactmath.Dot(axis, axis))
		for _, earlier := range axes {
			axis = exactmath.AddScaled(axis, -exactmath.Dot(axis, earlier), earlier)
		}
		if length := math.Sqrt(exactmath.Dot(axis, axis)); length > negligibleShare*whole {
			axes = append(axes, exactmath.Scaled(1/length, axis))
		}
		if k < r.dimensions {
			leading = len(axes)
		}
	}
	return changes.TimesTransposed(axes), leading
}
