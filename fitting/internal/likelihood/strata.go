package likelihood

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/anchors"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models"
)

const (
	// An input with no more than mostLevels values parts the cells, and is not interpolated.
	mostLevels = 6
	// Cells with wellFilled trials on average are levels of a design, and each is simulated, up to mostFilled of them.
	wellFilled, mostFilled = 10, 64
)

// A stratum is the cells that differ only in continuous inputs.
type stratum struct {
	set    int // of parameters
	cells  []int
	trials int
	// dimensions are those of the inputs, or 0 if every cell is simulated.
	dimensions int
	// knots say where the anchors lie at each spacing, and usual has those for the inputs that were found first.
	// Inputs that are plain conditions never change.
	knots  [spacings][]float64
	inputs [][]float64
	usual  [spacings]*anchors.Interpolation
	// isByConditions says that the conditions themselves are its inputs, and not the fewer numbers that they make.
	isByConditions bool
	hasEvenKnots   bool // which no survey may thin out
	// shares are those of its trials that lie at each knot, where they are known.
	shares [spacings]map[float64]float64
}

// A spacing is how densely anchors lie.
type spacing int

const (
	sparse spacing = iota
	normal
	dense
	spacings
)

// The knots along an input until they are refined: for a rough search, and otherwise.
const sparseKnots, normalKnots = 5, 7

// inputsOf returns the numbers through which some cells of a set reach the model, a column each.
func (l *Likelihood) inputsOf(set int, members []int, where setting) [][]float64 {
	d := l.data.Design
	var batch models.Batch
	d.Setup.Prepare(&batch, l.space.Values(where.at, set), d.Settings, len(members))
	for name, values := range batch.Conditions {
		for i, observed := 0, d.Observed.Values(name); observed != nil && i < len(members); i++ {
			values[i] = observed[l.cells[members[i]].start]
		}
	}
	if l.learns() {
		batch.Carried = map[string][]float64{}
	}
	for k, name := range d.Setup.Carried {
		values := make([]float64, len(members))
		for i, index := range members {
			values[i] = where.carried[l.cells[index].start*len(d.Setup.Carried)+k]
		}
		batch.Carried[name] = values
	}
	inputs := d.Setup.Inputs(&batch)
	if deadlines := batch.Conditions[d.Deadline.Column]; deadlines != nil {
		inputs = append(inputs, deadlines)
	}
	return inputs
}

// inputsAt returns those of a stratum.
func (l *Likelihood) inputsAt(s *stratum, where setting) [][]float64 {
	if s.isByConditions {
		return s.inputs
	}
	return l.inputsOf(s.set, s.cells, where)
}

// byConditions returns a stratum that is interpolated between its conditions, or nil if they are too many.
func (l *Likelihood) byConditions(s *stratum) *stratum {
	d, other := l.data.Design, *s
	other.isByConditions, other.inputs = true, nil
	for _, c := range d.Setup.Conditions {
		if observed := d.Observed.Values(c.Name); observed != nil {
			var values []float64
			for _, index := range s.cells {
				values = append(values, observed[l.cells[index].start])
			}
			other.inputs = append(other.inputs, values)
		}
	}
	other.dimensions = len(anchors.Coordinates(other.inputs))
	if l.learns() || other.dimensions > anchors.MostDimensions || slices.ContainsFunc(other.inputs, isPartlyLost) {
		return nil
	}
	l.setKnots(&other, anchors.Even(normalKnots))
	return &other
}

// findStrata looks at the inputs at a point where no parameter has a special value, such as a slope of 0.
func (l *Likelihood) findStrata() {
	at := make([]float64, len(l.space.Dimensions))
	for i := range at {
		at[i] = 0.3 + float64(0.4*exactmath.Weyl(0, i+1))
	}
	generic := l.settingAt(at)
	members := make([][]int, len(l.data.Sets))
	for i, c := range l.cells {
		set := l.data.Cells[c.shown].Set
		members[set] = append(members[set], i)
	}
	for set, own := range members {
		keys := levelKeys(l.inputsOf(set, own, generic), len(own))
		known := map[string]int{}
		for i, index := range own {
			keys[i] += l.timelinesOf(index)
			if _, has := known[keys[i]]; !has {
				known[keys[i]] = len(l.strata)
				l.strata = append(l.strata, &stratum{set: set})
			}
			s := l.strata[known[keys[i]]]
			l.cells[index].stratum, l.cells[index].place = known[keys[i]], len(s.cells)
			s.cells = append(s.cells, index)
		}
	}
	for _, s := range l.strata {
		l.planAnchors(s, l.inputsOf(s.set, s.cells, generic))
	}
}

// timelinesOf is the same for cells with the same timelines. No density is interpolated between others.
func (l *Likelihood) timelinesOf(cell int) (key string) {
	d := l.data.Design
	for _, t := range d.Setup.Timelines {
		key += fmt.Sprint(" ", d.Observed.Values(t.Name)[l.cells[cell].start])
	}
	return key
}

// levelKeys are the same for rows with the same levels, that lack the same inputs.
func levelKeys(inputs [][]float64, rows int) []string {
	keys := make([]string, rows)
	for _, column := range inputs {
		hasLevels := len(cells.Distinct(column)) <= mostLevels
		for row, x := range column {
			if hasLevels || math.IsNaN(x) {
				keys[row] += fmt.Sprint(x)
			}
			keys[row] += ","
		}
	}
	return keys
}

func (l *Likelihood) planAnchors(s *stratum, inputs [][]float64) {
	for _, index := range s.cells {
		s.trials += l.cells[index].rows
	}
	coordinates := anchors.Coordinates(inputs)
	dimensions := len(coordinates)
	if l.learns() { // trials that are alike here still have a cell each, and may differ at another point
		dimensions = max(1, dimensions)
	}
	const saving = 2 // with fewer cells to an anchor, interpolating is not worth its error
	isDesign := s.trials >= wellFilled*len(s.cells) && len(s.cells) <= mostFilled
	if dimensions == 0 || dimensions > anchors.MostDimensions || isDesign ||
		len(s.cells) < saving*anchors.Count(dimensions, normalKnots) {
		s.usual[normal] = anchors.Exact(len(s.cells))
		return
	}
	s.dimensions, s.inputs = dimensions, inputs
	l.setKnots(s, anchors.Even(normalKnots))
}

func (l *Likelihood) setKnots(s *stratum, knots []float64) {
	s.knots = [spacings][]float64{sparse: anchors.Even(sparseKnots), normal: knots, dense: anchors.Doubled(knots)}
	for i, own := range s.knots {
		s.usual[i] = anchors.Spread(anchors.Coordinates(s.inputs), len(s.cells), own)
		s.shares[i] = map[float64]float64{}
		for place := 0; s.dimensions == 1 && s.usual[i].Knots != nil && place < len(s.cells); place++ {
			slots, weights := s.usual[i].Of(place)
			nearest := s.usual[i].Knots[slots[slices.Index(weights, slices.Max(weights))]]
			s.shares[i][nearest] += float64(l.cells[s.cells[place]].rows) / float64(s.trials)
		}
	}
}

// numAnchors returns how many a stratum has, at the most.
func (s *stratum) numAnchors(spaced spacing) int {
	if s.dimensions == 0 {
		return len(s.cells)
	}
	return anchors.Count(s.dimensions, len(s.knots[spaced]))
}

// anchorsAt returns those of a stratum at a point.
func (l *Likelihood) anchorsAt(s *stratum, where setting, spaced spacing) *anchors.Interpolation {
	if s.dimensions == 0 {
		return s.usual[normal]
	}
	inputs := l.inputsAt(s, where)
	if slices.EqualFunc(inputs, s.inputs, func(a, b []float64) bool { return slices.Compare(a, b) == 0 }) {
		return s.usual[spaced]
	}
	coordinates := anchors.Coordinates(inputs)
	if len(coordinates) > anchors.MostDimensions || l.learns() && slices.ContainsFunc(inputs, isPartlyLost) {
		return anchors.Exact(len(s.cells))
	}
	return anchors.Spread(coordinates, len(s.cells), s.knots[spaced])
}

// isPartlyLost reports whether an input has left the numbers at some trials only, as when a learner runs away.
func isPartlyLost(input []float64) bool {
	isFinite := func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
	return slices.ContainsFunc(input, func(x float64) bool { return isFinite(x) != isFinite(input[0]) })
}

// NumAnchors returns how many cells an evaluation simulates.
func (l *Likelihood) NumAnchors(how Sampling) (count int) {
	for _, s := range l.strata {
		count += s.numAnchors(how.spacing())
	}
	return count
}

// IsInterpolated reports whether some cells take their density from others.
func (l *Likelihood) IsInterpolated() bool {
	return slices.ContainsFunc(l.strata, func(s *stratum) bool { return s.dimensions > 0 })
}
