package likelihood

import (
	"slices"
	"sync"

	"github.com/rtfit/rtfit/internal/link/design"
)

// The first meshes are laid from the observed trials alone. A model can have features that those do not resolve: a
// narrow peak among widely spread RTs, or a leading edge that a covariate moves. So the meshes are laid again from the
// model at a point, in a frame that suits it.

// A frame says how the meshes depart from the first ones. Its zero value leaves them as they are.
type frame struct {
	// offsets are taken off the RTs of each cell, so that the densities of a stratum lie on top of each other.
	offsets []float64
	// doublings are those of the nodes, by mesh and scale.
	doublings [][2]int
}

func (f frame) offsetOf(cell int) float64 {
	if f.offsets == nil {
		return 0
	}
	return f.offsets[cell]
}

func (f frame) doublingsOf(mesh int) [2]int {
	if f.doublings == nil {
		return [2]int{}
	}
	return f.doublings[mesh]
}

// Doubts are what no frame could cure.
type Doubts struct {
	// IsTooNarrow says that the model has a peak or an edge that the finest mesh does not resolve.
	IsTooNarrow bool
	// Shift is the range of the RTs' leading edge over conditions that have to be interpolated across it, or 0.
	Shift float64
}

// Doubts returns those at the point where the likelihood was last refined.
func (l *Likelihood) Doubts() Doubts { return l.doubts }

// IsFramedLike reports whether two likelihoods have the same meshes, and even knots in the same strata.
func (l *Likelihood) IsFramedLike(other *Likelihood) bool {
	isAlike := func(a, b *stratum) bool { return a.hasEvenKnots == b.hasEvenKnots }
	return l.fine == other.fine && slices.EqualFunc(l.strata, other.strata, isAlike)
}

// A designList has the designs of every frame that was laid, until they are released.
type designList struct {
	sync.Mutex
	designs []*design.Design
}

func (l *Likelihood) setFrame(f frame) (err error) {
	if l.fine, err = l.newResolution(fineMeshes, f); err != nil {
		return err
	}
	l.plain, l.closed = untilted(l.fine.design, true), untilted(l.fine.design, false)
	l.laid.Lock()
	defer l.laid.Unlock()
	l.laid.designs = append(l.laid.designs, l.fine.design, l.plain, l.closed)
	return nil
}

// reframe surveys the model at a point, and changes the frame until it suits.
func (l *Likelihood) reframe(simulate Simulator, at []float64, how Sampling) error {
	const mostSurveys = 7
	l.doubts = Doubts{}
	if l.data.HasOnlyChoices() {
		return nil
	}
	for surveys := 1; ; surveys++ {
		survey, err := l.simulate(simulate, l.fine, l.plain, at, how)
		if err != nil {
			return err
		}
		next := l.fine.frame
		next.offsets = l.followShifts(survey, l.settingAt(at))
		isMoved := !slices.Equal(next.offsets, l.fine.frame.offsets)
		if isMoved {
			next.doublings = nil
		} else {
			next.doublings, l.doubts.IsTooNarrow = survey.doublings()
		}
		if surveys == mostSurveys || !isMoved && slices.Equal(next.doublings, l.fine.frame.doublings) {
			return nil
		}
		if err := l.setFrame(next); err != nil {
			return err
		}
	}
}
