package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes are in points.
const (
	loneWidth, panelWidth, panelHeight = 275, 215, 190
	// A margin has an axis's label. A line is one of the legend, a title, or a named position along Y.
	margin, line = 18, 13
	// numbers is the width of an axis that has those.
	edge, numbers = 7, 36
	scaleWidth    = 62 // of a heat map
	// A label may take this share of its room, which leaves a little over for a viewer's own font.
	usable = 0.88
)

// MostPanels are drawn. The table has the numbers of all.
const MostPanels = 24

// palette is Okabe and Ito's, which colour-blind eyes tell apart. Each colour also has its own shape.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {40, 40, 40, 255}, {150, 150, 150, 255},
}

// Ink is the palette's colour for what belongs to no level, and Grey that for guides.
const Ink, Grey = 6, 7

func lettering(size vg.Length) text.Style {
	return text.Style{
		Color:   color.Gray{30},
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: plot.DefaultTextHandler,
	}
}

// fitted is lettering of that size, or smaller if the text would be longer than the room for it.
func fitted(s string, size, room vg.Length) text.Style {
	return lettering(size * room / max(room, lettering(size).Width(s)))
}

// label keeps users' text short and printable.
func label(s string) string { return shortened(s, 64) }

func shortened(s string, most int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, s))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}

// Width is in points.
func (f *Figure) Width() float64 { return float64(f.sheet().size.X) }

// Render returns the figure as "svg", "pdf" or "png".
func (f *Figure) Render(format string) ([]byte, error) {
	s := f.sheet()
	var canvas vg.CanvasWriterTo
	switch format {
	case "svg":
		canvas = vgsvg.New(s.size.X, s.size.Y)
	case "pdf":
		canvas = westernPDF{vgpdf.New(s.size.X, s.size.Y)}
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(s.size.X, s.size.Y), vgimg.UseDPI(300))}
	default:
		return nil, fmt.Errorf("%q is not a format for figures; use svg, pdf, png or csv", format)
	}
	s.draw(draw.New(canvas))
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	if format == "svg" { // a browser would keep an image's own shape, and so part it from its axes
		return bytes.ReplaceAll(out.Bytes(), []byte("<image "), []byte(`<image preserveAspectRatio="none" `)), err
	}
	return out.Bytes(), err
}

// A westernPDF gives the drawing library its text in Windows-1252, in which that embeds its fonts. Other letters
// become question marks.
type westernPDF struct{ *vgpdf.Canvas }

func (c westernPDF) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, isKnown := charmap.Windows1252.EncodeRune(r)
		if !isKnown {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

func (s sheet) draw(whole draw.Canvas) {
	var first, data vg.Rectangle // within the axes of the first panel, and of all
	for panel := range s.panels {
		area := whole
		area.Min.X = margin + vg.Length(panel%s.columns)*s.panel.X
		area.Min.Y = margin + vg.Length(s.rows-1-panel/s.columns)*s.panel.Y
		area.Max = area.Min.Add(s.panel)
		own := s.drawPanel(area, panel)
		if panel == 0 {
			first, data = own, own
		}
		data.Max.X, data.Min.Y = max(data.Max.X, own.Max.X), own.Min.Y
	}
	centre := vg.Point{X: (first.Min.X + data.Max.X) / 2, Y: (first.Max.Y + data.Min.Y) / 2}
	across := fitted(label(s.X), 10, usable*2*min(centre.X, s.size.X-centre.X))
	across.XAlign = draw.XCenter
	whole.FillText(across, vg.Point{X: centre.X, Y: 4}, label(s.X))
	up := fitted(label(s.Y), 10, usable*2*min(centre.Y, s.size.Y-centre.Y))
	up.XAlign, up.Rotation = draw.XCenter, math.Pi/2
	whole.FillText(up, vg.Point{X: s.inset + margin - 5, Y: centre.Y}, label(s.Y))
	for _, k := range s.keys {
		y := whole.Max.Y - vg.Length(k.row+1)*line
		k.pen.thumbnail(whole, vg.Point{X: k.x + 7, Y: y + 4})
		whole.FillText(fitted(k.name, 9, usable*(s.size.X-k.x-18)), vg.Point{X: k.x + 18, Y: y - 1}, k.name)
	}
}

// drawPanel returns the part of the area that lies within the axes.
func (s sheet) drawPanel(area draw.Canvas, panel int) vg.Rectangle {
	p := s.axes()
	area = draw.Crop(area, s.inset, 0, 0, 0)
	if s.Heat != nil {
		s.Heat.drawScale(draw.Crop(area, area.Size().X-scaleWidth+4, 2, s.panel.Y-min(s.panel.Y, panelHeight)+14, 0))
		area = draw.Crop(area, 0, -scaleWidth, 0, 0)
	}
	for _, series := range s.Series {
		if series.Panel == panel {
			p.Add(pen{series, s.Figure})
		}
	}
	if s.Panels != nil {
		area = draw.Crop(area, 0, -edge, 0, -s.title)
	}
	p.Draw(area)
	within := p.DataCanvas(area).Rectangle
	for i := 0; s.titles != nil && i < len(s.titles[panel]); i++ {
		text := label(s.titles[panel][i])
		title := fitted(text, titleSize, usable*within.Size().X)
		title.XAlign = draw.XCenter
		y := area.Max.Y + 1 + vg.Length(len(s.titles[panel])-1-i)*titleLine
		area.FillText(title, vg.Point{X: (within.Min.X + within.Max.X) / 2, Y: y}, text)
	}
	return within
}

// axes returns a plot that lacks only its series.
func (s sheet) axes() *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Tick.Label.Font = lettering(9).Font
		axis.Tick.Marker = roundTicks{}
		axis.Tick.Length = 4
		axis.Padding = 0
	}
	if s.Heat != nil {
		s.Heat.add(p)
	} else {
		x, y := s.limits()
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x.low, x.high, y.low, y.high
	}
	if s.LogY && p.Y.Max > 20*p.Y.Min && p.Y.Min > 1e-100 && p.Y.Max > 1e-90 {
		p.Y.Scale = plot.LogScale{}
		p.Y.Tick.Marker = plot.LogTicks{Prec: -1}
	}
	if s.xTicks != nil {
		p.X.Tick.Marker = s.xTicks
	}
	if s.yTicks != nil {
		p.Y.Tick.Marker = s.yTicks
	}
	if s.isSlanted {
		p.X.Tick.Label.Rotation = math.Pi / 4
		p.X.Tick.Label.XAlign = draw.XRight
		p.X.Tick.Label.YAlign = draw.YCenter
	}
	if s.Zero {
		p.Add(zeroLine{s.Sideways, s.Origin})
	}
	return p
}
