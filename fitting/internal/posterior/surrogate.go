package posterior

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Surrogate stands for a log likelihood over the unit cube. It has a patch for each peak. At a point it is the
// highest of those that have seen the point, or else of all. Checkpoints have it as JSON.
type Surrogate []*Patch

// A Patch is the log likelihood about one peak:
//
//	ln L = level - |u|²/2 + a cubic in u + a polynomial in the point
//
// The effects u are polynomials in the point too. They say how the trials' ln p, or the residuals, have changed along
// the few directions in which they do change. The likelihood is nearly normal in them, however it is skewed or bent
// in the parameters, and a parameter that changes no trial has no effect. Nothing here knows of the bounds, so the
// patch is as good at one as anywhere.
//
// Beyond the points that it has seen, only the low orders of the effects go on, so that it falls away.
type Patch struct {
	Centre []float64 `json:"centre"`
	Scale  []float64 `json:"scale"`
	// Tried is the box of all points. Seen is that of those near the top, and SeenEffects that of their effects.
	Tried       box `json:"tried"`
	Seen        box `json:"seen"`
	SeenEffects box `json:"seen_effects"`
	// Effects have the coefficients of the monomials, and Origin the constants.
	Effects exactmath.Matrix `json:"effects"`
	Origin  []float64        `json:"origin"`
	// Leading effects are those of the first order.
	Leading    int       `json:"leading"`
	Correction []float64 `json:"correction"`
	Level      float64   `json:"level"`
	// Spread is that of the points that it would try next.
	Spread Normal `json:"spread"`
	// Error is the RMS of its errors in ln L at points that it had not seen, beyond their noise, and LeastError the
	// least that this could be in view of that noise.
	Error      float64 `json:"error"`
	LeastError float64 `json:"least_error"`
}

// A box has the least and the greatest of each coordinate.
type box [][2]float64

// boxAbout reaches a little beyond the points.
func boxAbout(points exactmath.Matrix) (b box) {
	const margin = 0.05
	for _, values := range points.Transposed() {
		low, high := slices.Min(values), slices.Max(values)
		b = append(b, [2]float64{low - float64(margin*(high-low)), high + float64(margin*(high-low))})
	}
	return b
}

func (b box) clamp(i int, x float64) float64 {
	if x < b[i][0] {
		return b[i][0]
	} else if x > b[i][1] {
		return b[i][1]
	}
	return x
}

func (b box) holds(at []float64) bool {
	for i, x := range at {
		if x < b[i][0] || x > b[i][1] {
			return false
		}
	}
	return true
}

// The kinds of term in a correction. Those of the point follow, by their degree from the second on.
const (
	givenKind = iota
	ownPowerKind
	pairKind
	cubeKind
	pointKind
)

// A reader evaluates a patch, without allocating.
type reader struct {
	*Patch
	monomials             []monomial
	quadratic             int // how many of them are of degree 1 or 2
	powers, effects, held []float64
	terms                 []float64
}

func (p *Patch) reader() *reader {
	r := &reader{Patch: p, monomials: monomials(len(p.Centre))}
	r.quadratic = slices.IndexFunc(r.monomials, func(m monomial) bool { return m.degree > 2 })
	r.powers = make([]float64, len(r.monomials))
	r.effects, r.held = make([]float64, len(p.Origin)), make([]float64, len(p.Origin))
	return r
}

func (r *reader) findPowers(at []float64, b box) {
	for i, x := range at {
		r.powers[i] = (b.clamp(i, x) - r.Centre[i]) / r.Scale[i]
	}
	expand(r.monomials, r.powers)
}

// extrapolate lets the squares and products follow a point for half the box's width beyond it, so that a valley goes
// on bending, and the coordinates themselves all the way.
func (r *reader) extrapolate(at []float64) {
	for i, x := range at {
		half := float64((r.Tried[i][1] - r.Tried[i][0]) / 2)
		r.powers[i] = (max(r.Tried[i][0]-half, min(r.Tried[i][1]+half, x)) - r.Centre[i]) / r.Scale[i]
	}
	expand(r.monomials[:r.quadratic], r.powers)
	for i, x := range at {
		r.powers[i] = (x - r.Centre[i]) / r.Scale[i]
	}
}

func (r *reader) findEffects(at []float64) {
	r.findPowers(at, r.Tried)
	if !r.Tried.holds(at) {
		r.extrapolate(at)
	}
	for k, row := range r.Effects {
		r.effects[k] = r.Origin[k] + dot(r.powers, row)
	}
}

// findTerms gives the correction its terms, and returns the rest of ln L.
func (r *reader) findTerms(at []float64) float64 {
	r.findEffects(at)
	for k, u := range r.effects {
		r.held[k] = r.SeenEffects.clamp(k, u)
	}
	r.terms = append(append(r.terms[:0], r.held...), exactmath.Dot(r.held, r.held))
	for k, u := range r.held {
		for _, other := range r.held[r.firstPartner(k) : k+1] {
			r.terms = append(r.terms, u*other)
		}
	}
	for _, u := range r.held[:r.Leading] {
		r.terms = append(r.terms, u*u*u)
	}
	if !r.Seen.holds(at) {
		r.findPowers(at, r.Seen)
	}
	r.terms = append(r.terms, r.powers...)
	return r.Level - float64(exactmath.Dot(r.effects, r.effects)/2)
}

// firstPartner returns the first of the effects that the given one is multiplied by.
func (p *Patch) firstPartner(k int) int {
	if k < p.Leading && p.Leading <= mostCrossed {
		return 0
	}
	return k
}

// kinds returns those of the terms. Each coordinate's slope, curvature and skew keep a wide prior: the error
// that shrinking them would leave is alike in all subjects, and adds up in a group.
func (r *reader) kinds() []int {
	kinds := slices.Repeat([]int{givenKind}, len(r.effects)+1)
	for k := range r.effects {
		kinds = append(kinds, slices.Repeat([]int{pairKind}, k+1-r.firstPartner(k))...)
	}
	kinds = append(kinds, slices.Repeat([]int{cubeKind}, r.Leading)...)
	for _, m := range r.monomials {
		if m.isPure && m.degree <= purePower {
			kinds = append(kinds, ownPowerKind)
		} else {
			kinds = append(kinds, pointKind+m.degree-2)
		}
	}
	return kinds
}

func (r *reader) log(at []float64) float64 {
	rest := r.findTerms(at)
	return rest + dot(r.terms, r.Correction)
}

func (r *reader) hasSeen(at []float64) bool {
	r.findEffects(at)
	return r.Seen.holds(at) && r.SeenEffects[:r.Leading].holds(r.effects[:r.Leading])
}

// dot keeps four sums, so that no addition waits for the one before.
func dot(a, b []float64) float64 {
	var first, second, third, fourth float64
	for len(a) >= 4 && len(b) >= 4 {
		first += float64(a[0] * b[0])
		second += float64(a[1] * b[1])
		third += float64(a[2] * b[2])
		fourth += float64(a[3] * b[3])
		a, b = a[4:], b[4:]
	}
	return first + second + third + fourth + exactmath.Dot(a, b)
}

func (s Surrogate) readers() (all []*reader) {
	for _, p := range s {
		all = append(all, p.reader())
	}
	return all
}

// Log returns the log likelihood.
func (s Surrogate) Log() LogDensity {
	readers := s.readers()
	return func(at []float64) float64 {
		_, log := ownerOf(at, readers)
		return log
	}
}

// ownerOf returns the index of the patch that stands for a point, and its ln L there.
func ownerOf(at []float64, readers []*reader) (owner int, log float64) {
	log, isSeen := math.Inf(-1), false
	for i, r := range readers {
		own, hasSeen := r.log(at), len(readers) == 1 || r.hasSeen(at)
		if hasSeen && !isSeen || hasSeen == isSeen && own > log {
			owner, log, isSeen = i, own, hasSeen
		}
	}
	return owner, log
}

// Unseen returns the share of some points that lie beyond all that the surrogate was fitted to.
func (s Surrogate) Unseen(points [][]float64) (share float64) {
	readers := s.readers()
	for _, at := range points {
		if !slices.ContainsFunc(readers, func(r *reader) bool { return r.hasSeen(at) }) {
			share += 1 / float64(len(points))
		}
	}
	return share
}

// Errors returns the greatest Error and LeastError of its patches.
func (s Surrogate) Errors() (estimate, least float64) {
	for _, p := range s {
		estimate, least = max(estimate, p.Error), max(least, p.LeastError)
	}
	return estimate, least
}
