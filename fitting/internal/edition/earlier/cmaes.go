package earlier

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/optimize"

	"github.com/rtfit/rtfit/fitting/internal/search"
)

// CMAES is gonum's. It samples without its step size, so its first generation spans the whole cube, and the spread
// then adapts the wrong way.
func CMAES(f search.Func, from search.Candidate, seed uint64, o search.Options) (search.Descent, error) {
	population := search.Population(len(from.At))
	method := &optimize.CmaEsChol{
		InitStepSize: o.Reach,
		Population:   population,
		StopLogDet:   math.NaN(),
		Src:          rand.NewPCG(seed, 0),
	}
	settings := &optimize.Settings{Concurrent: population}
	return search.Minimize(f, from, method, settings, search.Patience(len(from.At)), o, nil)
}
