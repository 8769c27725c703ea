package posterior

// A monomial is an earlier one times a coordinate. The parent of a coordinate itself is -1.
type monomial struct {
	parent, coordinate, degree int
	isPure                     bool // it is a power of one coordinate
}

const (
	// mostTerms is about as many as the points of the usual rounds determine.
	mostTerms = 130
	// mostDegree follows the cliff at a leading edge, and purePower is that of a single coordinate in any case.
	mostDegree, purePower = 6, 3
	// Beyond mostCrossed coordinates, even their products in pairs are too many.
	mostCrossed = 24
)

// monomials returns the terms of a polynomial without its constant: all of the highest degree that has few enough,
// and each coordinate's own powers.
func monomials(dimensions int) (all []monomial) {
	degree := 2
	if dimensions > mostCrossed {
		degree = 1
	}
	for count := (dimensions + 1) * (dimensions + 2) / 2; degree < mostDegree; degree++ {
		if count = count * (dimensions + degree + 1) / (degree + 1); count > mostTerms {
			break
		}
	}
	for coordinate := range dimensions {
		all = append(all, monomial{-1, coordinate, 1, true})
	}
	for parent := 0; parent < len(all); parent++ {
		own := all[parent]
		for coordinate := own.coordinate; coordinate < dimensions; coordinate++ {
			staysPure := own.isPure && coordinate == own.coordinate
			if own.degree < degree || staysPure && own.degree < purePower {
				all = append(all, monomial{parent, coordinate, own.degree + 1, staysPure})
			}
		}
	}
	return all
}

// expand fills in the monomials' values, of which the coordinates themselves are the first.
func expand(all []monomial, values []float64) {
	for i, m := range all {
		if m.parent >= 0 {
			values[i] = values[m.parent] * values[m.coordinate]
		}
	}
}
