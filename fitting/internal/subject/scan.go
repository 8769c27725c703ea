package subject

import (
	"encoding/binary"
	"encoding/json"
	"sync/atomic"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// keptPerStart is how many of a scan's points are kept for each later start, since some are twins.
const keptPerStart = 4

// scan evaluates a grid or a Halton sample, and returns as many of its best points as later stages can use.
func (s *stagedSearch) scan(index int, how surface.Sampling) ([]search.Descent, error) {
	stage := s.stages[index]
	scan, grid := s.pointsOf(index)
	how.Concurrency = min(scan.Count, parallel.MaxConcurrency)
	improved := func(c search.Candidate) { s.watcher.Improved(index, c) }
	taskOf := func(r surface.Range) ([]byte, error) { return json.Marshal(task{Range: &r, Coarse: stage.Coarse}) }
	var isResumed atomic.Bool
	run := func(simulator *surface.Simulator) ([]search.Descent, error) {
		chunks := &surface.Ranges[chunkLosses]{
			Surface:  s.loss,
			Rule:     lossRule{Noise: stage.Noise, How: how, onPoint: improved},
			Task:     taskOf,
			Parts:    scan.Chunks(),
			Points:   scan.Chunk,
			PartSize: min(scan.Count, search.ChunkSize),
			Sampling: how,
		}
		chunks.Surface.Simulator = simulator
		return scan.Run(simulator.Context, chunks.Limit, func(chunk int) ([]float64, error) {
			losses, isRecalled, err := chunks.Part(chunk)
			if isRecalled && chunk == 0 {
				isResumed.Store(true)
			}
			return losses, err
		})
	}
	tell := func(i int, loss float64, _ bool) error {
		point := progress.GridPoint{Stage: index, Values: grid.Values(i), Loss: loss, Last: i == scan.Count-1}
		return s.watcher.GridPoint(i, point)
	}
	scan.Visit = func(i int, loss float64, isBest bool) error {
		if isBest {
			s.watcher.Improved(index, search.Candidate{At: scan.Point(i), Loss: loss})
		}
		if grid == nil || isResumed.Load() {
			return nil
		}
		return tell(i, loss, isBest)
	}
	best, err := run(s.loss.Simulator)
	// A resumed grid tells its points at its end, so that the workers do not wait for that.
	if err == nil && grid != nil && isResumed.Load() {
		scan.Visit = tell
		_, err = run(s.loss.Simulator.Uncounted())
	}
	return best, err
}

// pointsOf returns a stage's scan, and its grid if it has one.
func (s *stagedSearch) pointsOf(index int) (scan search.Scan, grid search.Grid) {
	stage, space := s.stages[index], s.loss.Space
	scan.Keep = len(space.Dimensions) + 1
	for _, later := range s.stages[index:] {
		scan.Keep = max(scan.Keep, keptPerStart*later.Starts)
	}
	if stage.Method == settings.Halton {
		seed := seeds.Derive(s.loss.Seed, seeds.ForStarts, uint64(index), 0)
		points := append(s.startingPoints(index, 1), search.Halton(stage.Points, len(space.Dimensions), seed)...)
		scan.Count = len(points)
		scan.Point = func(i int) search.Point { return points[i] }
		return scan, nil
	}
	grid, _ = plan.GridOf(stage, space)
	scan.Count = grid.Size()
	scan.Point = func(i int) search.Point {
		at := grid.Values(i)
		for j, d := range space.Dimensions {
			at[j] = d.Coordinate(at[j])
		}
		return at
	}
	return scan, grid
}

// A lossRule is the surface.Rule of a scan.
type lossRule struct {
	Noise   string
	How     surface.Sampling
	onPoint func(search.Candidate) // nil on a worker
}

func init() { surface.Teach[chunkLosses, lossRule]() }

// Apply evaluates the points of a chunk side by side.
func (r lossRule) Apply(loss surface.Surface, _ int, points []search.Point) (chunkLosses, error) {
	evaluate := lossOn(settings.Stage{Noise: r.Noise}, loss, r.How)
	return parallel.Map(len(points), len(points), func(i int) (float64, error) {
		c, err := evaluate(points[i])
		if err == nil && r.onPoint != nil {
			r.onPoint(c)
		}
		return c.Loss, err
	})
}

// chunkLosses are kept as little-endian numbers, since a grid may have very many.
type chunkLosses []float64

func (c *chunkLosses) MarshalBinary() ([]byte, error) {
	return binary.Append(nil, binary.LittleEndian, []float64(*c))
}

func (c *chunkLosses) UnmarshalBinary(data []byte) error {
	*c = make([]float64, len(data)/8)
	_, err := binary.Decode(data, binary.LittleEndian, []float64(*c))
	return err
}
