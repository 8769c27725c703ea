package posterior

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A ridge is a linear regression with a normal prior for each coefficient. Terms of one kind share the prior's
// variance, which is learnt by maximising the evidence (MacKay 1992). So a kind that the data do not ask for is shrunk
// away, and its noise with it.
type ridge struct {
	kinds []int // by term
	// variances are by kind. Those up to the kind lastGiven are not learnt.
	variances []float64
	lastGiven int
	// leastNoise is the variance that a value of weight 1 is known to have, and noise what it seems to have.
	leastNoise, noise float64
}

// fit returns the coefficients of each column of values, after so many updates of the variances. Each block of rows
// has an intercept of its own, which is left out.
func (r *ridge) fit(rows, values exactmath.Matrix, weights []float64, updates int) exactmath.Matrix {
	terms, columns := centredInBlocks(rows, weights), centredInBlocks(values, weights)
	normal := exactmath.NewMatrix(len(terms), len(terms))
	for i, term := range terms {
		for j := range i + 1 {
			normal[i][j] = dot(term, terms[j])
		}
	}
	moments, designs := columns.TimesTransposed(terms), terms.Transposed()
	count := EffectiveSize(weights) * (blockSize - 1) / blockSize
	r.noise = max(r.noise, r.leastNoise)
	coefficients := make(exactmath.Matrix, len(columns))
	for update := 0; ; update++ {
		penalised := normal.Plus(0, normal)
		for j, kind := range r.kinds {
			penalised[j][j] += r.noise / r.variances[kind]
		}
		factor := penalised.Cholesky()
		for k := range columns {
			coefficients[k] = factor.Solve(moments[k])
		}
		if update == updates {
			return coefficients
		}
		left := 0.0
		for k, column := range columns {
			residuals := exactmath.AddScaled(column, -1, designs.Apply(coefficients[k]))
			left += exactmath.Dot(residuals, residuals) / float64(len(columns))
		}
		determined := r.learnVariances(factor, coefficients)
		r.noise = max(r.leastNoise, left/max(float64(count)-float64(determined), count/4))
	}
}

// learnVariances returns how many coefficients the data determine, in effect.
func (r *ridge) learnVariances(factor exactmath.Cholesky, coefficients exactmath.Matrix) float64 {
	// These keep a kind that has been shrunk away able to come back.
	const leastVariance, leastDetermined = 1e-10, 1e-9
	squares, determined := make([]float64, len(r.variances)), make([]float64, len(r.variances))
	for j, spread := range inverseDiagonal(factor) {
		kind := r.kinds[j]
		determined[kind] += 1 - spread*r.noise/r.variances[kind]
		for _, own := range coefficients {
			squares[kind] += own[j] * own[j] / float64(len(coefficients))
		}
	}
	for kind := r.lastGiven + 1; kind < len(r.variances); kind++ {
		r.variances[kind] = max(leastVariance, squares[kind]/max(leastDetermined, determined[kind]))
	}
	return exactmath.Sum(determined)
}

// inverseDiagonal returns the diagonal of a matrix's inverse.
func inverseDiagonal(factor exactmath.Cholesky) []float64 {
	diagonal, column := make([]float64, len(factor)), make([]float64, len(factor))
	for j := range factor {
		column[j] = 1 / factor[j][j]
		for i := j + 1; i < len(factor); i++ {
			column[i] = -exactmath.Dot(factor[i][j:i], column[j:]) / factor[i][i]
		}
		diagonal[j] = exactmath.Dot(column[j:], column[j:])
	}
	return diagonal
}

// centredInBlocks returns the columns, less each block's weighted mean, and times the weights' roots.
func centredInBlocks(rows exactmath.Matrix, weights []float64) exactmath.Matrix {
	columns, roots := rows.Transposed(), rootsOf(weights)
	for _, column := range columns {
		centre(column, weights)
		for i, root := range roots {
			column[i] *= root
		}
	}
	return columns
}

// centre takes each block's weighted mean from its values.
func centre(values, weights []float64) {
	first := 0
	for own := range slices.Chunk(values, blockSize) {
		mean := weightedMean(own, weights[first:][:len(own)])
		for i := range own {
			own[i] -= mean
		}
		first += blockSize
	}
}

func weightedMean(values, weights []float64) float64 {
	return exactmath.Dot(values, weights) / (exactmath.Sum(weights) + exactmath.Tiny)
}

func rootsOf(values []float64) []float64 {
	roots := make([]float64, len(values))
	for i, x := range values {
		roots[i] = math.Sqrt(x)
	}
	return roots
}
