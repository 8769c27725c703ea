package figure

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// A span is the range of an axis.
type span struct{ low, high float64 }

func spanOf(values []float64) span {
	s := span{math.Inf(1), math.Inf(-1)}
	for _, x := range values {
		s = s.with(x)
	}
	return s
}

func (s span) with(x float64) span { return span{min(s.low, x), max(s.high, x)} }

func (s span) length() float64 { return s.high - s.low }

// distance is 0 for a value within the span.
func (s span) distance(x float64) float64 { return max(0, s.low-x, x-s.high) }

func (s span) widened(by float64) span { return span{s.low - by, s.high + by} }

// reach is how far predictions and intervals may stretch an axis at each end, in lengths of the rest. The data then
// keep a fifth of it or more.
const reach = 2

// An extent is the values along one axis.
type extent struct{ firm, predicted, ends []float64 }

// span holds the firm values, the nearer half of the predicted ones, and whatever else is within reach of those.
func (e extent) span() span {
	if e.firm == nil {
		e.firm = e.predicted
	}
	core := spanOf(e.firm)
	nearest := slices.SortedFunc(slices.Values(e.predicted), func(a, b float64) int {
		return cmp.Compare(core.distance(a), core.distance(b))
	})
	for _, x := range nearest[:(len(nearest)+1)/2] {
		core = core.with(x)
	}
	// Values that hardly differ are no measure of what is far, so the usual interval serves as one too.
	scale := core.length()
	if e.ends != nil {
		var beyond []float64
		for _, x := range e.ends {
			beyond = append(beyond, core.distance(x))
		}
		slices.Sort(beyond)
		scale = max(scale, beyond[(len(beyond)-1)*3/4])
	}
	const leastScale = 0.05 // of the values' size
	scale = max(scale, leastScale*max(math.Abs(core.low), math.Abs(core.high)))
	whole := core
	for _, x := range slices.Concat(e.predicted, e.ends) {
		if core.distance(x) <= reach*scale || scale == 0 {
			whole = whole.with(x)
		}
	}
	return whole
}

// spans returns the ranges of the values that the axes show.
func (f *Figure) spans() (x, y span) {
	var across, up extent
	bars := &up
	if f.Sideways {
		bars = &across
	}
	if f.Zero {
		bars.firm = []float64{f.Origin}
	}
	for _, s := range f.Series {
		for i := range s.X {
			switch {
			case !f.shows(s.X[i], s.Y[i]):
				continue
			case s.Predicted:
				across.predicted, up.predicted = append(across.predicted, s.X[i]), append(up.predicted, s.Y[i])
			default:
				across.firm, up.firm = append(across.firm, s.X[i]), append(up.firm, s.Y[i])
			}
			if f.hasInterval(s, i) && s.Style == Summary {
				bars.firm = append(bars.firm, s.Low[i], s.High[i])
			} else if f.hasInterval(s, i) {
				bars.ends = append(bars.ends, s.Low[i], s.High[i])
			}
		}
	}
	return across.span(), up.span()
}

func (f *Figure) hasInterval(s Series, i int) bool {
	return s.Low != nil && finite(s.Low[i]+s.High[i]) && !f.LogY
}

// OffScale reports whether some prediction or interval goes beyond an axis.
func (f *Figure) OffScale() bool {
	if f.Heat != nil || f.IsEmpty() {
		return false
	}
	x, y := f.limits()
	bars := y
	if f.Sideways {
		bars = x
	}
	for _, s := range f.Series {
		for i := range s.X {
			if !f.shows(s.X[i], s.Y[i]) {
				continue
			}
			isCut := f.hasInterval(s, i) && bars.distance(s.Low[i])+bars.distance(s.High[i]) > 0
			if isCut || x.distance(s.X[i])+y.distance(s.Y[i]) > 0 {
				return true
			}
		}
	}
	return false
}

// limits returns the ends of the axes, which leave room about the values.
func (f *Figure) limits() (x, y span) {
	x, y = f.spans()
	x = padded(x, f.XNames)
	if f.LogY {
		return x, span{y.low / 1.1, y.high * 1.1}
	}
	y = padded(y.widened(max(0, f.LeastY-y.length())/2), f.YNames)
	if slices.ContainsFunc(f.Series, func(s Series) bool { return s.Style == Bars }) {
		y.low = 0
	}
	return x, y
}

func padded(s span, names []string) span {
	const margin = 0.05
	switch {
	case names != nil:
		return span{0, float64(len(names) - 1)}.widened(max(0.5, margin/2*float64(len(names))))
	case s.length() <= max(1e-6*math.Abs(s.high), 1e-100):
		return s.widened(max(margin*math.Abs(s.high), 0.01))
	}
	return s.widened(margin * s.length())
}

// namedTicks label the positions 0, 1, ... that have a name.
func namedTicks(names []string, mostRunes int) plot.ConstantTicks {
	ticks := plot.ConstantTicks{}
	for i, name := range names {
		if name != "" {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: shortened(name, mostRunes)})
		}
	}
	return ticks
}

// roundTicks puts ticks at multiples of 1, 2 or 5 times a power of ten.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 6.5 {
			step *= factor
		}
	}
	for k := math.Ceil(low / step); k*step <= high && len(ticks) < 12; k++ {
		ticks = append(ticks, plot.Tick{Value: k * step, Label: strconv.FormatFloat(k*step+0, 'g', 6, 64)})
	}
	return ticks
}
