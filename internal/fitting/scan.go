package fitting

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/rtfit/rtfit/internal/suggest"
	"github.com/rtfit/rtfit/internal/vector"
)

// haltonPoints spreads n points evenly over the cube, by a scrambled Halton sequence.
func haltonPoints(n, dimensions int, seed uint64) []point {
	sample := mat.NewDense(n, dimensions, nil)
	samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(dimensions, nil), Src: source(seed)}.Sample(sample)
	points := make([]point, n)
	for i := range points {
		points[i] = folded(sample.RawRowView(i))
	}
	return points
}

// gridLines returns the values that a grid stage gives each axis, and its number of points.
func (p *Problem) gridLines(stage Stage) (lines [][]float64, points int, err error) {
	for _, name := range slices.Sorted(maps.Keys(stage.Values)) {
		if p.space.axisNamed(name) < 0 {
			return nil, 0, fmt.Errorf("values: %w", suggest.Unknown("free parameter", name, p.Free()))
		}
	}
	points = 1
	for _, a := range p.space.axes {
		line, listed := stage.Values[a.name]
		count := stage.Points
		if listed {
			count = len(line)
		}
		if count == 0 || count > maxGridPoints/points {
			return nil, 0, fmt.Errorf("the grid must have from 1 to %d points; change points or values, or use a halton stage", maxGridPoints)
		}
		if points *= count; slices.ContainsFunc(line, func(x float64) bool { return !(x >= a.min && x <= a.max) }) {
			return nil, 0, fmt.Errorf("values.%s must lie from %g to %g; change them, or the parameter's bounds", a.name, a.min, a.max)
		}
		for i := 0; !listed && i < count; i++ {
			line = append(line, a.value(float64(i)/float64(max(1, count-1))))
		}
		if !listed && count == 1 {
			line[0] = a.start
		}
		lines = append(lines, line)
	}
	return lines, points, nil
}

func gridValues(lines [][]float64, index int) []float64 {
	values := make([]float64, len(lines))
	for i := len(lines) - 1; i >= 0; i-- {
		values[i], index = lines[i][index%len(lines[i])], index/len(lines[i])
	}
	return values
}

// scan evaluates a grid or a Halton sample, and returns as many of its best points as the next
// stage can use. Its memory does not grow with the number of points.
func (f *fitter) scan(index int, how sampling, leaders []descent) ([]descent, error) {
	stage := f.stages[index]
	var count int
	var nth func(i int) point
	record := func(int, float64) error { return nil }
	if stage.Method == Grid {
		lines, points, _ := f.gridLines(stage)
		count, nth = points, func(i int) point {
			at := gridValues(lines, i)
			for j, a := range f.space.axes {
				at[j] = a.unit(at[j])
			}
			return at
		}
		record = func(i int, loss float64) error { return f.watcher.GridPoint(index, gridValues(lines, i), loss) }
	} else {
		points := append(f.startingPoints(index, 1, leaders), haltonPoints(stage.Points, len(f.space.axes), vector.Derive(f.Seed, forStarts, uint64(index), 0))...)
		count, nth = len(points), func(i int) point { return points[i] }
	}
	keep := len(f.space.axes) + 1
	for _, later := range f.stages[index:] {
		keep = max(keep, 4*later.Starts)
	}

	how.abreast = min(count, mostAbreast)
	var best []descent
	err := inOrder(f.ctx, count, func(i int) (candidate, error) {
		at := nth(i)
		return f.evaluate(at, stage.sampling(how, at))
	}, func(i int, c candidate) error {
		if place, _ := slices.BinarySearchFunc(best, c.loss, func(d descent, loss float64) int {
			if d.loss <= loss {
				return -1
			}
			return 1
		}); place < keep {
			best = slices.Insert(best[:min(len(best), keep-1)], place, descent{candidate: c, converged: true})
			if place == 0 {
				f.watcher.Improved(index, c.loss, f.space.named(c.at))
			}
		}
		return record(i, c.loss)
	})
	return best, err
}

// inOrder evaluates 0 to n-1, mostAbreast at a time, and hands the results over in order.
// Results may wait for a late one, so that a straggler does not idle the pool.
func inOrder(ctx context.Context, n int, evaluate func(i int) (candidate, error), take func(i int, c candidate) error) error {
	type outcome struct {
		candidate
		err error
	}
	type task struct {
		index int
		done  chan outcome
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	tasks, waiting := make(chan task), make(chan task, 8*mostAbreast)
	for range min(n, mostAbreast) {
		go func() {
			for t := range tasks {
				c, err := evaluate(t.index)
				c.residuals = nil
				t.done <- outcome{c, err}
			}
		}()
	}
	go func() {
		defer close(waiting)
		defer close(tasks)
		for i := range n {
			t := task{i, make(chan outcome, 1)}
			select {
			case waiting <- t:
				tasks <- t
			case <-ctx.Done():
				return
			}
		}
	}()
	for t := range waiting {
		result := <-t.done
		if result.err == nil {
			result.err = take(t.index, result.candidate)
		}
		if result.err != nil {
			return result.err
		}
	}
	return context.Cause(ctx)
}
