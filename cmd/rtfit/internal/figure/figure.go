// Package figure draws plots, and gives out their numbers.
package figure

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
)

// A Figure is a heat map, or series in one or more panels that share their axes.
type Figure struct {
	Name    string // for files; letters, digits and hyphens
	Caption string
	X, Y    string // the axes' labels
	LogY    bool
	// LeastY is the least range of the Y axis, so that a flat line is not magnified into its noise.
	LeastY float64
	XNames []string // label the positions 0, 1, ... in place of numbers
	YNames []string
	Series []Series
	Heat   *Heat
	// Panels are the titles of several, or of one.
	Panels []string
	// Keys have no points. They explain in the legend what the series of all colours have in common.
	Keys []Series
	// Sideways puts the intervals along X. Zero draws a line across them at Origin, which is usually 0.
	Sideways, Zero bool
	Origin         float64
	// Added says that the first release lacked it. Its file is numbered after theirs, so that those keep their names.
	Added bool
}

// A Style is how a series is drawn.
type Style int

// The styles.
const (
	Line   Style = iota
	Points       // with a bar from Low to High, if there are any and Y is not logarithmic
	Dashed
	Dots  // small points, for a scatter
	Steps // a histogram's outline; X holds the edges, and the last Y is not used
	Bars  // the same, filled
	Faint // one thin line among many
	// Swarm is small points with thin bars, which are spread out where they have one X.
	Swarm
	Summary // large points that stand for many, whose bars are never cut off
	Crosses // a model's values where no line may join them
	Band    // the area between Low and High
	Ranges  // the same as a bar at each X
)

// A Series is one set of points. NaN leaves a point out.
type Series struct {
	Name      string // in the table, and in the legend unless it is empty or Unlisted
	Style     Style
	Colour    int // an index into the palette
	X, Y      []float64
	Low, High []float64
	Labels    []string // say in the table what each point is
	Panel     int
	Shift     float64 // along X, so that series at one position do not hide one another
	Spread    float64 // the width of a Swarm
	Unlisted  bool
	Hollow    bool
	// Predicted values stretch an axis only so far. Those beyond it are marked at its end.
	Predicted bool
}

// The colours of data and model, where there is one series of each.
const (
	Data  = 0
	Model = 1
)

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// AddWithin appends a point with its interval.
func (s *Series) AddWithin(x, y, low, high float64) {
	s.Add(x, y)
	s.Low, s.High = append(s.Low, low), append(s.High, high)
}

// A Heat is a value at each crossing of two lists of positions.
type Heat struct {
	Label  string
	X, Y   []float64
	Z      [][]float64 // by X, then by Y
	Signed bool        // from -1 to 1, in colours that diverge from 0
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func (f *Figure) shows(x, y float64) bool { return finite(x) && finite(y) && (y > 0 || !f.LogY) }

// IsEmpty reports whether there would be nothing between the axes.
func (f *Figure) IsEmpty() bool {
	if f.Heat != nil {
		return len(f.Heat.X) < 2 || len(f.Heat.Y) < 2 || !slices.ContainsFunc(slices.Concat(f.Heat.Z...), finite)
	}
	for _, s := range f.Series {
		for i, x := range s.X {
			if f.shows(x, s.Y[i]) {
				return false
			}
		}
	}
	return true
}

// Table returns the figure's numbers.
func (f *Figure) Table() *datasets.Table {
	all := &datasets.Table{}
	if h := f.Heat; h != nil {
		var x, y []float64
		for _, at := range h.X {
			x = append(x, slices.Repeat([]float64{at}, len(h.Y))...)
			y = append(y, h.Y...)
		}
		all.Add("x", "", x)
		all.Add("y", "", y)
		all.Add("value", "", slices.Concat(h.Z...))
	}
	hasLabels := slices.ContainsFunc(f.Series, func(s Series) bool { return s.Labels != nil })
	for _, s := range f.Series {
		part := s.table(hasLabels)
		if f.Panels != nil {
			part.AddLabel("panel", f.Panels[s.Panel])
		}
		all.Append(part)
	}
	for axis, names := range [][]string{f.XNames, f.YNames} {
		if names != nil && all.Rows() > 0 {
			all.Columns[axis].Levels = names
		}
	}
	return all
}

func (s Series) table(hasLabels bool) *datasets.Table {
	table := &datasets.Table{}
	for i, values := range [][]float64{s.X, s.Y, s.Low, s.High} {
		if values == nil {
			values = slices.Repeat([]float64{math.NaN()}, len(s.X))
		}
		table.Add([]string{"x", "y", "low", "high"}[i], "", slices.Clone(values))
	}
	table.AddLabel("series", s.Name)
	if hasLabels {
		table.AddLabel("label", "")
		labels := table.Column("label")
		labels.Levels = append(labels.Levels, s.Labels...)
		for i := range s.Labels {
			labels.Values[i] = float64(1 + i)
		}
	}
	return table
}
