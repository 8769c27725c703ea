package figure

import (
	"image"
	"image/color"
	"math"
	"sort"

	"gonum.org/v1/plot"
	colours "gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// scale returns the map from values to colours. Its lightness rises steadily, so it can be read
// without seeing hue.
func (h *Heat) scale() colours.ColorMap {
	var scale colours.ColorMap = moreland.SmoothBlueRed()
	low, high := -1.0, 1.0
	if !h.Signed {
		scale = moreland.ExtendedBlackBody()
		low = math.Inf(1)
		high = math.Inf(-1)
		for _, column := range h.Z {
			for _, z := range column {
				if finite(z) {
					low = min(low, z)
					high = max(high, z)
				}
			}
		}
	}
	scale.SetMin(low)
	scale.SetMax(max(high, low+1e-6*(1+math.Abs(low))))
	return scale
}

func shade(scale colours.ColorMap, z float64) color.Color {
	if c, err := scale.At(max(scale.Min(), min(scale.Max(), z))); err == nil && finite(z) {
		return c
	}
	return color.White
}

// pixels spreads so many pixels over rising positions, and returns the position nearest to each.
func pixels(positions []float64, n int) (nearest []int, low, high float64) {
	last := len(positions) - 1
	low = positions[0] - (positions[1]-positions[0])/2
	high = positions[last] + (positions[last]-positions[last-1])/2
	for pixel := range n {
		at := low + (high-low)*(float64(pixel)+0.5)/float64(n)
		nearest = append(nearest, sort.Search(last, func(i int) bool { return (positions[i]+positions[i+1])/2 > at }))
	}
	return nearest, low, high
}

// add draws the map as one image, which keeps a field's 10^5 values small.
func (h *Heat) add(p *plot.Plot) {
	const side = 300
	columns, left, right := pixels(h.X, side)
	rows, bottom, top := pixels(h.Y, side)
	scale := h.scale()
	picture := image.NewNRGBA(image.Rect(0, 0, side, side))
	shades := map[[2]int]color.Color{}
	for x, column := range columns {
		for y, row := range rows {
			if shades[[2]int{column, row}] == nil {
				shades[[2]int{column, row}] = shade(scale, h.Z[column][row])
			}
			picture.Set(x, side-1-y, shades[[2]int{column, row}])
		}
	}
	p.Add(plotter.NewImage(picture, left, bottom, right, top))
}

func (h *Heat) drawScale(area draw.Canvas) {
	const steps = 128
	scale := h.scale()
	picture := image.NewNRGBA(image.Rect(0, 0, 1, steps))
	for i := range steps {
		picture.Set(0, steps-1-i, shade(scale, scale.Min()+(scale.Max()-scale.Min())*(float64(i)+0.5)/steps))
	}
	p := plot.New()
	p.Add(plotter.NewImage(picture, 0, scale.Min(), 1, scale.Max()))
	p.HideX()
	p.Y.Label.Text = label(h.Label)
	p.Y.Label.TextStyle.Font = fitted(p.Y.Label.Text, 9, usable*area.Size().Y).Font
	p.Y.Tick.Label.Font = lettering(8).Font
	p.Y.Tick.Marker = roundTicks{}
	p.Y.Tick.Length = 3
	p.Y.Padding = 0
	p.X.Padding = 0
	p.Draw(area)
}
