package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A diamond is the fourth filled shape.
type diamond struct{}

func (diamond) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	r := 1.25 * style.Radius
	c.FillPolygon(style.Color, []vg.Point{
		{X: at.X - r, Y: at.Y}, {X: at.X, Y: at.Y + r}, {X: at.X + r, Y: at.Y}, {X: at.X, Y: at.Y - r},
	})
}

// shapes go with the palette's colours.
var shapes = []draw.GlyphDrawer{
	draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, diamond{},
	draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CircleGlyph{}, diamond{},
}

// A pen draws one series.
type pen struct {
	Series
	figure *Figure
}

func (p pen) colour(opacity uint8) color.Color {
	colour := palette[p.Colour%len(palette)]
	colour.A = opacity
	return colour
}

// The opacities of a main mark, of one among many, and of an area.
const solid, pale, wash = 255, 110, 55

// A mark is a point on the canvas, with the ends of its interval if it has one.
type mark struct {
	at   vg.Point
	ends []vg.Point
}

func (p pen) marks(c draw.Canvas, axes *plot.Plot) (marks []mark) {
	// What is far off the canvas is brought nearer, since a viewer's arithmetic may fail on it.
	const farthest = 1000
	place := func(x, y float64) vg.Point {
		within := func(share float64) float64 { return max(-farthest, min(farthest, share)) }
		return vg.Point{X: c.X(within(axes.X.Norm(x))), Y: c.Y(within(axes.Y.Norm(y)))}
	}
	for i, x := range p.X {
		y := p.Y[i]
		if !p.figure.shows(x, y) {
			continue
		}
		x += p.Shift
		if p.Style == Swarm { // the golden ratio spreads any number evenly
			_, part := math.Modf(float64(i) * math.Phi)
			x += p.Spread * (part - 0.5)
		}
		m := mark{at: place(x, y)}
		switch {
		case !p.figure.hasInterval(p.Series, i):
		case p.figure.Sideways:
			m.ends = []vg.Point{place(p.Low[i], y), place(p.High[i], y)}
		default:
			m.ends = []vg.Point{place(x, p.Low[i]), place(x, p.High[i])}
		}
		marks = append(marks, m)
	}
	return marks
}

// Plot is what the drawing library calls.
func (p pen) Plot(c draw.Canvas, axes *plot.Plot) {
	marks := p.marks(c, axes)
	p.draw(c, marks)
	for _, m := range marks {
		for _, at := range append(m.ends, m.at) {
			if !c.Contains(at) && p.Style != Band && p.Style != Ranges {
				p.arrowhead(c, at)
			}
		}
	}
}

func (p pen) thumbnail(c draw.Canvas, at vg.Point) {
	left, right, up := at.Sub(vg.Point{X: 7}), at.Add(vg.Point{X: 7}), vg.Point{Y: 4}
	switch p.Style {
	case Points, Dots, Swarm, Summary, Crosses:
		p.draw(c, []mark{{at: at}})
	case Bars, Band, Ranges:
		c.FillPolygon(p.colour(wash), []vg.Point{left.Sub(up), left.Add(up), right.Add(up), right.Sub(up)})
	default:
		p.draw(c, []mark{{at: left}, {at: right}})
	}
}

func (p pen) draw(c draw.Canvas, marks []mark) {
	switch {
	case marks == nil:
	case p.Style == Band || p.Style == Ranges:
		p.shade(c, slices.DeleteFunc(slices.Clone(marks), func(m mark) bool { return m.ends == nil }))
	case p.isDotted() || p.Style == Crosses || len(marks) == 1:
		p.scatter(c, marks)
	default:
		p.join(c, marks)
	}
}

func (p pen) isDotted() bool {
	return p.Style == Points || p.Style == Dots || p.Style == Swarm || p.Style == Summary
}

func (p pen) shade(c draw.Canvas, marks []mark) {
	if p.Style == Band && len(marks) > 1 {
		var outline []vg.Point
		for _, m := range marks {
			outline = append(slices.Insert(outline, 0, m.ends[0]), m.ends[1])
		}
		c.FillPolygon(p.colour(wash), c.ClipPolygonXY(outline))
		return
	}
	for _, m := range marks {
		c.StrokeLines(draw.LineStyle{Color: p.colour(wash), Width: 6}, c.ClipLinesXY(m.ends)...)
	}
}

func (p pen) scatter(c draw.Canvas, marks []mark) {
	glyph := draw.GlyphStyle{Color: p.colour(solid), Radius: 2.5, Shape: shapes[p.Colour%len(shapes)]}
	bar := draw.LineStyle{Color: p.colour(solid), Width: 0.9}
	const crowd = 40
	switch {
	case p.Style == Dots:
		glyph.Color, glyph.Radius = p.colour(pale), 1.2
	case p.Style == Summary:
		glyph.Radius, bar.Width = 3.2, 1.6
	case p.Style == Swarm && len(marks) <= crowd:
		glyph.Color, glyph.Radius = p.colour(pale), 1.9
		bar.Color, bar.Width = p.colour(pale), 0.7
	case p.Style == Swarm:
		glyph.Color, glyph.Radius = p.colour(pale), 1.6
		bar.Color, bar.Width = p.colour(pale), 0.4
	case p.Style == Points && len(marks) > crowd && p.figure.Panels == nil:
		glyph.Radius, bar.Width = 1.3, 0.5
	}
	for _, m := range marks {
		if m.ends != nil {
			c.StrokeLines(bar, c.ClipLinesXY(m.ends)...)
		}
		switch {
		case !c.Contains(m.at):
		case !p.isDotted():
			p.cross(c, m.at)
		default:
			c.DrawGlyph(glyph, m.at)
			if p.Hollow {
				c.DrawGlyph(draw.GlyphStyle{Color: color.White, Radius: 0.6 * glyph.Radius, Shape: glyph.Shape}, m.at)
			}
		}
	}
}

func (p pen) cross(c draw.Canvas, at vg.Point) {
	const arm = 2.8
	stroke := draw.LineStyle{Color: p.colour(solid), Width: 1}
	c.StrokeLine2(stroke, at.X-arm, at.Y-arm, at.X+arm, at.Y+arm)
	c.StrokeLine2(stroke, at.X-arm, at.Y+arm, at.X+arm, at.Y-arm)
}

func (p pen) join(c draw.Canvas, marks []mark) {
	var path []vg.Point
	for i, m := range marks {
		if i > 0 && (p.Style == Steps || p.Style == Bars) {
			path = append(path, vg.Point{X: m.at.X, Y: marks[i-1].at.Y})
		}
		path = append(path, m.at)
	}
	stroke := draw.LineStyle{Color: p.colour(solid), Width: 1.2}
	switch p.Style {
	case Bars:
		floor := []vg.Point{{X: path[len(path)-1].X, Y: c.Min.Y}, {X: path[0].X, Y: c.Min.Y}}
		c.FillPolygon(p.colour(pale), c.ClipPolygonXY(append(path, floor...)))
		return
	case Dashed:
		stroke.Dashes, stroke.Width = []vg.Length{4, 3}, 1
	case Faint:
		stroke.Color, stroke.Width = p.colour(pale), 0.7
	}
	c.StrokeLines(stroke, c.ClipLinesXY(path)...)
}

// arrowhead points from the edge of the canvas to something beyond it.
func (p pen) arrowhead(c draw.Canvas, beyond vg.Point) {
	tip := vg.Point{X: max(c.Min.X, min(c.Max.X, beyond.X)), Y: max(c.Min.Y, min(c.Max.Y, beyond.Y))}
	way := beyond.Sub(tip)
	const length = 5
	way = way.Scale(length / vg.Length(math.Hypot(float64(way.X), float64(way.Y))))
	base, side := tip.Sub(way), vg.Point{X: -way.Y / 2, Y: way.X / 2}
	c.StrokeLines(
		draw.LineStyle{Color: p.colour(solid), Width: 1}, []vg.Point{base.Add(side), tip, base.Sub(side)},
	)
}

type zeroLine struct {
	isUpright bool
	at        float64
}

func (z zeroLine) Plot(c draw.Canvas, axes *plot.Plot) {
	stroke := draw.LineStyle{Color: palette[Grey], Width: 0.7, Dashes: []vg.Length{3, 3}}
	if x, y := axes.Transforms(&c); z.isUpright {
		c.StrokeLine2(stroke, x(z.at), c.Min.Y, x(z.at), c.Max.Y)
	} else {
		c.StrokeLine2(stroke, c.Min.X, y(z.at), c.Max.X, y(z.at))
	}
}
