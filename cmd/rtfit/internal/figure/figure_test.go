package figure

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/datasets"
)

func TestAnyNumbersAndTextGiveWellFormedSVG(t *testing.T) {
	number := rapid.OneOf(
		rapid.Float64Range(-1e9, 1e9),
		rapid.SampledFrom([]float64{0, 1, math.NaN(), math.Inf(1), 1e-300, math.MaxFloat32}),
	)
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 4).Draw(t, "points")
		values := func(name string) []float64 { return rapid.SliceOfN(number, n, n).Draw(t, name) }
		f := Figure{X: "</text>" + rapid.String().Draw(t, "label"), LogY: rapid.Bool().Draw(t, "log"), Series: []Series{
			{
				Name: "<b>&", Style: Style(rapid.IntRange(0, int(Ranges)).Draw(t, "style")), X: values("x"),
				Y: values("y"), Low: values("low"), High: values("high"),
				Predicted: rapid.Bool().Draw(t, "predicted"),
			},
		}}
		f.Sideways = rapid.Bool().Draw(t, "sideways")
		f.Panels = rapid.SampledFrom([][]string{nil, {"<b>", ""}}).Draw(t, "panels")
		if f.IsEmpty() {
			return
		}
		svg, err := f.Render("svg")
		for decoder := xml.NewDecoder(bytes.NewReader(svg)); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) || bytes.Contains(svg, []byte("<b>")) || bytes.Contains(svg, []byte("NaN,")) {
			t.Fatalf("%v:\n%s", err, svg)
		}
	})
}

func TestEveryFormatAndTheNumbers(t *testing.T) {
	f := Figure{
		XNames: []string{"=a", "b"},
		Heat:   &Heat{X: []float64{0, 1}, Y: []float64{5, 9}, Z: [][]float64{{1, 2}, {3, math.NaN()}}},
	}
	for format, magic := range map[string]string{"svg": "<?xml", "pdf": "%PDF", "png": "\x89PNG"} {
		if data, err := f.Render(format); err != nil || !bytes.HasPrefix(data, []byte(magic)) {
			t.Errorf("%s: %v", format, err)
		}
	}
	if csv, _ := f.Table().Encode(datasets.NewCSVWriter); string(csv) != "x,y,value\n'=a,5,1\n'=a,9,2\nb,5,3\nb,9,\n" {
		t.Errorf("got\n%s", csv)
	}
}

func TestOneWildPredictionOrIntervalLeavesTheAxisToTheRest(t *testing.T) {
	x := []float64{0, 1, 2, 3}
	data := Series{Style: Points, X: x, Y: []float64{400, 420, 440, 460}}
	data.Low, data.High = []float64{390, 410, 430, -9000}, []float64{410, 430, 450, 9000}
	f := Figure{Series: []Series{data, {X: x, Y: []float64{380, 425, 50_000, 500}, Predicted: true}}}
	if _, y := f.spans(); y != (span{380, 500}) || !f.OffScale() {
		t.Errorf("the axis spans %v", y)
	}
	if numbers := f.Table(); numbers.Values("y")[6] != 50_000 || numbers.Values("high")[3] != 9000 {
		t.Error("the table lacks what is off the scale")
	}
}

func TestAModelThatMissesEverywhereStaysInSight(t *testing.T) {
	x := []float64{0, 1}
	f := Figure{Series: []Series{{X: x, Y: []float64{400, 410}}, {X: x, Y: []float64{900, 950}, Predicted: true}}}
	if _, y := f.spans(); y != (span{400, 950}) || f.OffScale() {
		t.Errorf("the axis spans %v", y)
	}
}

func TestTheAxesHoldEveryValueThatIsNoPrediction(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64Range(-1e6, 1e6), 1, 30).Draw(t, "values")
		f := Figure{Series: []Series{{Style: Swarm, X: values, Y: values}}}
		if f.OffScale() {
			t.Fatal("a value is off the scale")
		}
	})
}

func TestTheNumbersSayWhichPanelAndPointTheyAre(t *testing.T) {
	f := Figure{XNames: []string{"low", "high"}, Panels: []string{"left", "right"}, Series: []Series{
		{Name: "subjects", X: []float64{1, 1}, Y: []float64{2, 3}, Labels: []string{"ann", "bo"}, Shift: 0.2},
		{Name: "mean", X: []float64{0}, Y: []float64{4}, Low: []float64{1}, High: []float64{7}, Panel: 1},
	}}
	const want = "x,y,low,high,series,label,panel\n" +
		"high,2,,,subjects,ann,left\nhigh,3,,,subjects,bo,left\nlow,4,1,7,mean,,right\n"
	if csv, _ := f.Table().Encode(datasets.NewCSVWriter); string(csv) != want {
		t.Errorf("got\n%s", csv)
	}
}
