package equations

import (
	"fmt"
	"math"

	"github.com/rtfit/rtfit/models/internal/kernel"
)

// circle reads what follows the word circular: the ends of one turn, or nothing for radians about 0.
func (p parser) circle(d *Declaration) error {
	word := p.Next()
	if d.Role != Measure || d.Unit != "" {
		return word.Pos.Errorf(
			"only a measure without a unit is circular; write measure %s circular in [0, 360]", d.Name,
		)
	}
	d.Circle = &[2]float64{-math.Pi, math.Pi}
	if !p.Accept("in") {
		return nil
	}
	turn := &Declaration{Role: Parameter, Name: d.Name}
	if err := p.domain(turn); err != nil {
		return err
	}
	if math.IsInf(turn.Range[1]-turn.Range[0], 0) {
		return word.Pos.Errorf("give the two ends of one turn, as in [0, 360]")
	}
	d.Circle = turn.Range
	return nil
}

// wrap brings a batch's circular outcomes within their turns.
func (f *File) wrap(batch *kernel.Batch) {
	for _, d := range f.Outcomes {
		if d.Circle == nil {
			continue
		}
		low, turn := d.Circle[0], d.Circle[1]-d.Circle[0]
		for i, x := range batch.Outcomes[d.Name] {
			batch.Outcomes[d.Name][i] = x - float64(turn*math.Floor((x-low)/turn))
		}
	}
}

// circleRemarks say where each circle is cut.
func (f *File) circleRemarks() (all []string) {
	for _, d := range f.Outcomes {
		if d.Circle != nil {
			all = append(all, fmt.Sprintf(
				"Line %d: %s is wrapped into %.4g to %.4g. Smoothing, means and plots do not reach across those ends, "+
					"so choose a turn whose ends have few trials.", d.pos.Line, d.Name, d.Circle[0], d.Circle[1],
			))
		}
	}
	return all
}
