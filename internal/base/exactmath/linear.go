package exactmath

import "math"

// Dot returns the inner product, summed in order.
func Dot(a, b []float64) float64 {
	sum := 0.0
	for i, x := range a {
		sum += float64(x * b[i])
	}
	return sum
}

// AddScaled returns a + scale*b as a new vector.
func AddScaled(a []float64, scale float64, b []float64) []float64 {
	sum := make([]float64, len(a))
	for i, x := range a {
		sum[i] = x + float64(scale*b[i])
	}
	return sum
}

// Scaled returns scale*a as a new vector.
func Scaled(scale float64, a []float64) []float64 {
	return AddScaled(make([]float64, len(a)), scale, a)
}

// A Matrix is a list of rows.
type Matrix [][]float64

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, columns int) Matrix {
	m := make(Matrix, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}

// Identity returns the identity matrix.
func Identity(n int) Matrix {
	m := NewMatrix(n, n)
	for i := range m {
		m[i][i] = 1
	}
	return m
}

// Apply returns m times v.
func (m Matrix) Apply(v []float64) []float64 {
	out := make([]float64, len(m))
	for i, row := range m {
		out[i] = Dot(row, v)
	}
	return out
}

// TimesTransposed returns m times the transpose of other: the inner products of their rows.
func (m Matrix) TimesTransposed(other Matrix) Matrix {
	out := make(Matrix, len(m))
	for i, row := range m {
		out[i] = other.Apply(row)
	}
	return out
}

// Transposed returns the transpose.
func (m Matrix) Transposed() Matrix {
	if len(m) == 0 {
		return nil
	}
	out := NewMatrix(len(m[0]), len(m))
	for i, row := range m {
		for j, x := range row {
			out[j][i] = x
		}
	}
	return out
}

// Eigen returns the eigenvalues of a symmetric matrix, and its eigenvectors as rows, by
// Jacobi's rotations.
func (m Matrix) Eigen() (values []float64, vectors Matrix) {
	n := len(m)
	a, vectors := m.Transposed(), Identity(n)
	for sweep, rotated := 0, true; rotated && sweep < 60; sweep++ {
		rotated = false
		for p := range n {
			for q := p + 1; q < n; q++ {
				if !(math.Abs(a[p][q]) > 1e-15*math.Sqrt(math.Abs(a[p][p]*a[q][q]))) {
					continue
				}
				rotated = true
				theta := (a[q][q] - a[p][p]) / (2 * a[p][q])
				t := math.Copysign(1, theta) / (math.Abs(theta) + math.Sqrt(float64(theta*theta)+1))
				c := 1 / math.Sqrt(float64(t*t)+1)
				s := t * c
				rotate := func(x, y *float64) { *x, *y = float64(c**x)-float64(s**y), float64(s**x)+float64(c**y) }
				for k := range n {
					rotate(&a[k][p], &a[k][q])
				}
				for k := range n {
					rotate(&a[p][k], &a[q][k])
					rotate(&vectors[p][k], &vectors[q][k])
				}
				a[p][q], a[q][p] = 0, 0
			}
		}
	}
	values = make([]float64, n)
	for i := range values {
		values[i] = a[i][i]
	}
	return values, vectors
}

// Map returns the symmetric matrix whose eigenvalues are f of those of m. With f(x) = 1/x it is
// the inverse.
func (m Matrix) Map(f func(eigenvalue float64) float64) Matrix {
	values, vectors := m.Eigen()
	weighted := make(Matrix, len(m))
	for i, vector := range vectors {
		weighted[i] = Scaled(f(values[i]), vector)
	}
	return weighted.Transposed().TimesTransposed(vectors.Transposed())
}

// Tiny keeps a divisor from being zero, and changes no other.
const Tiny = 1e-300

// Sum adds the values in order.
func Sum(values []float64) float64 {
	sum := 0.0
	for _, x := range values {
		sum += x
	}
	return sum
}

// Mean returns the mean, summed in order.
func Mean(values []float64) float64 { return Sum(values) / float64(len(values)) }

// Centred returns the values less their mean.
func Centred(values []float64) []float64 {
	mean := Mean(values)
	centred := make([]float64, len(values))
	for i, x := range values {
		centred[i] = x - mean
	}
	return centred
}

// MeanMatrix returns the mean of matrices of one shape.
func MeanMatrix(all []Matrix) Matrix {
	mean := NewMatrix(len(all[0]), len(all[0][0]))
	for _, m := range all {
		for i, row := range m {
			mean[i] = AddScaled(mean[i], 1/float64(len(all)), row)
		}
	}
	return mean
}
