package figure

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// A sheet is a figure's layout: a legend above a grid of panels, which grow with the names along their axes.
type sheet struct {
	*Figure
	panels, columns, rows int
	panel, size           vg.Point
	xTicks, yTicks        plot.ConstantTicks
	isSlanted             bool      // the names along X
	inset                 vg.Length // of each panel, for slanted names that reach beyond its left
	keys                  []key
	titles                [][]string // of each panel, in lines
	legend, title         vg.Length  // heights
}

func widest(ticks []plot.Tick) (width vg.Length) {
	for _, tick := range ticks {
		width = max(width, lettering(9).Width(tick.Label))
	}
	return width
}

func (f *Figure) sheet() sheet {
	s := sheet{Figure: f, panels: max(1, min(len(f.Panels), MostPanels)), panel: vg.Point{X: loneWidth, Y: panelHeight}}
	const mostColumns = 3
	s.columns = min(s.panels, mostColumns)
	if s.panels == 4 {
		s.columns = 2
	}
	s.rows = (s.panels + s.columns - 1) / s.columns
	if s.panels > 1 {
		s.panel.X = panelWidth
	}
	beside := vg.Length(numbers) // the part of a panel's width that is not within its axes
	if f.YNames != nil {
		beside = s.nameUp()
	}
	if f.Heat != nil {
		beside += scaleWidth
	}
	if f.XNames != nil {
		s.nameAcross(beside)
	}
	for _, title := range f.Panels[:min(len(f.Panels), s.panels)] {
		lines := wrapped(title, ", ", usable*(s.panel.X-numbers-s.inset))
		s.titles, s.title = append(s.titles, lines), max(s.title, vg.Length(len(lines))*titleLine+edge)
	}
	s.panel.Y += s.title
	s.size.X = margin + vg.Length(s.columns)*s.panel.X + edge
	s.layOutKeys()
	s.size.Y = margin + vg.Length(s.rows)*s.panel.Y + s.legend + edge
	return s
}

// A gap keeps a name from its tick. SVG would drop a plain space.
const gap = "\u00a0"

// nameUp makes room for the names along Y, and returns their width.
func (s *sheet) nameUp() vg.Length {
	s.yTicks = namedTicks(s.YNames, 80)
	for i := range s.yTicks {
		s.yTicks[i].Label += gap
	}
	rows := numbers + 1.3*line*vg.Length(len(s.YNames))
	if s.panel.X += max(0, widest(s.yTicks)-2*numbers); s.Heat == nil {
		s.panel.Y = max(panelHeight/2, rows)
	} else {
		s.panel.Y = max(panelHeight, rows)
	}
	return widest(s.yTicks)
}

// nameAcross makes room for the names along X: in a few lines each, or else slanted. Of a crowd, only the table has
// them.
func (s *sheet) nameAcross(beside vg.Length) {
	const mostNames, leastSlot, mostLines = 48, 10.5, 6
	if len(s.XNames) > mostNames {
		s.xTicks, s.panel.X = plot.ConstantTicks{}, 1.5*s.panel.X
		return
	}
	count := vg.Length(len(s.XNames))
	s.xTicks, s.panel.X = namedTicks(s.XNames, 44), max(s.panel.X, beside+leastSlot*count)
	slot, broken, tallest := (s.panel.X-beside)/count, slices.Clone(s.xTicks), 1
	for i, tick := range broken {
		lines := wrapped(tick.Label, " ", usable*slot)
		broken[i].Label, tallest = strings.Join(lines, "\n"), max(tallest, len(lines))
	}
	if s.isSlanted = widest(broken) > usable*slot || tallest > mostLines; !s.isSlanted {
		s.xTicks = broken
		s.panel.Y += vg.Length(tallest-1) * titleLine
		return
	}
	for i, tick := range s.xTicks {
		s.xTicks[i].Label += gap + gap
		overhang := lettering(9).Width(s.xTicks[i].Label) / usable / math.Sqrt2
		s.inset = max(s.inset, overhang-margin-slot*vg.Length(tick.Value+0.5))
	}
	if s.YNames != nil {
		s.inset = max(0, s.inset-widest(s.yTicks))
	}
	s.panel = s.panel.Add(vg.Point{X: s.inset, Y: widest(s.xTicks) / math.Sqrt2})
}

const titleSize, titleLine = 9, 11

// wrapped breaks a text after a separator, where it would not fit.
func wrapped(text, separator string, room vg.Length) (lines []string) {
	for _, part := range strings.SplitAfter(text, separator) {
		if last := len(lines) - 1; last >= 0 && lettering(titleSize).Width(lines[last]+part) <= room {
			lines[last] += part
		} else {
			lines = append(lines, part)
		}
	}
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	return lines
}

// A key is an entry of the legend, which sits above the axes so that it hides no data.
type key struct {
	name string
	pen  pen
	x    vg.Length
	row  int
}

func (s *sheet) layOutKeys() {
	listed := slices.DeleteFunc(slices.Clone(s.Series), func(series Series) bool {
		return series.Unlisted || !slices.ContainsFunc(series.Y, finite)
	})
	x, row := vg.Length(margin), 0
	for _, series := range append(listed, s.Keys...) {
		name := label(series.Name)
		if name == "" || slices.ContainsFunc(s.keys, func(k key) bool { return k.name == name }) {
			continue
		}
		wide := 28 + lettering(9).Width(name)
		if x+wide > s.size.X && x > margin {
			x, row = margin, row+1
		}
		s.keys = append(s.keys, key{name, pen{series, s.Figure}, x, row})
		x, s.legend = x+wide, vg.Length(row+1)*line
	}
}
