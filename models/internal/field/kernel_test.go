package field

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/vector"
)

// response returns what a kernel makes of a single active site.
func response(kernel Kernel, sites, active int) Profile {
	in := make([]vector.Row, sites)
	in[active][5] = 1
	return Take(kernel(in), 5)
}

func TestLineIsTheGaussianEvenAtTheEnds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sites := rapid.IntRange(2, 300).Draw(t, "sites")
		sigma := rapid.Float64Range(0.5, 80).Draw(t, "sigma")
		active := rapid.IntRange(0, sites-1).Draw(t, "active")
		for site, got := range response(Line(sites, 2, sigma), sites, active) {
			if d := float64(site - active); math.Abs(got-2*math.Exp(-d*d/(2*sigma*sigma))) > 2*1.5e-6 {
				t.Fatalf("%v at distance %v", got, d)
			}
		}
	})
}

func TestSquareIsTheProductOfTwoGaussians(t *testing.T) {
	for site, got := range response(Square(21, 3, 1, 2.5), 441, 4*21+19) {
		dx := float64(site/21 - 4)
		dy := float64(site%21 - 19)
		if math.Abs(got-3*math.Exp(-dx*dx/2-dy*dy/12.5)) > 3*1.5e-6 {
			t.Fatalf("%v at %v, %v", got, dx, dy)
		}
	}
}
