package exactmath

import "math"

// A Cholesky is the lower triangle L of a positive definite matrix L Lᵀ.
type Cholesky Matrix

// Cholesky returns the factor. A pivot that rounding has left at zero or below is made tiny.
func (m Matrix) Cholesky() Cholesky {
	const leastPivot = 1e-13 // of its diagonal element
	l := NewMatrix(len(m), len(m))
	for i, row := range m {
		for j := range i {
			l[i][j] = (row[j] - Dot(l[i][:j], l[j])) / l[j][j]
		}
		l[i][i] = math.Sqrt(max(row[i]-Dot(l[i][:i], l[i]), leastPivot*row[i], Tiny))
	}
	return Cholesky(l)
}

// Colour returns L z, which has the matrix as its covariance if z is standard normal.
func (l Cholesky) Colour(z []float64) []float64 { return Matrix(l).Apply(z) }

// Whiten is the inverse of Colour.
func (l Cholesky) Whiten(x []float64) []float64 {
	z := make([]float64, len(x))
	for i, row := range l {
		z[i] = (x[i] - Dot(row[:i], z)) / row[i]
	}
	return z
}

// Solve returns the matrix's inverse times x.
func (l Cholesky) Solve(x []float64) []float64 {
	y := l.Whiten(x)
	for i := len(y) - 1; i >= 0; i-- {
		y[i] /= l[i][i]
		for j := range i {
			y[j] -= float64(l[i][j] * y[i])
		}
	}
	return y
}

// Inverse returns the matrix's inverse.
func (l Cholesky) Inverse() Matrix {
	inverse := Identity(len(l))
	for i, unit := range inverse {
		inverse[i] = l.Solve(unit)
	}
	return inverse
}

// LogRoot returns half the logarithm of the matrix's determinant.
func (l Cholesky) LogRoot() (sum float64) {
	for i, row := range l {
		sum += Log(row[i])
	}
	return sum
}

// Plus returns m + scale*other as a new matrix.
func (m Matrix) Plus(scale float64, other Matrix) Matrix {
	sum := make(Matrix, len(m))
	for i, row := range m {
		sum[i] = AddScaled(row, scale, other[i])
	}
	return sum
}

// AddOuter adds scale * x xᵀ to m.
func (m Matrix) AddOuter(scale float64, x []float64) {
	for i, row := range m {
		for j := range row {
			row[j] += float64(scale * x[i] * x[j])
		}
	}
}

// Normalised returns exp(logs) scaled to a sum of 1, and the logarithm of the sum that it had.
func Normalised(logs []float64) (shares []float64, logSum float64) {
	most := math.Inf(-1)
	for _, x := range logs {
		most = max(most, x)
	}
	shares = make([]float64, len(logs))
	for i, x := range logs {
		const negligible = -700
		if x-most > negligible {
			shares[i] = Exp(x - most)
		}
	}
	sum := Sum(shares)
	return Scaled(1/sum, shares), most + Log(sum)
}
