package objective

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A cell that is narrow by chance gets a large weight in Eq. 12, which pulls a fit towards narrow
// distributions: by about 2*sqrt(cells/n) standard errors. So the weights are moderated, as variances
// are by Smyth (2004): each is drawn towards its neighbours', as far as chance explains the differences.

// neighbours on either side are few enough to follow a trend, and enough to average out chance.
const neighbours = 3

// normalKurtosis is the least that is assumed, since a small sample understates the tails.
const normalKurtosis = 3

// An estimate is a number read off one block, and the trials behind it.
type estimate struct{ value, n float64 }

// shrunk returns empirical Bayes estimates. The variance is that of a single trial's estimate; if it is
// infinite, each estimate is that of its neighbours alone.
func shrunk(estimates []estimate, variance func(truth float64) float64) []float64 {
	targets := make([]float64, len(estimates))
	chance := make([]float64, len(estimates))
	between := 0.0 // the variance of true values about their targets
	for i, own := range estimates {
		var sum, n float64
		for j := max(0, i-neighbours); j < min(len(estimates), i+neighbours+1); j++ {
			if j != i || len(estimates) == 1 {
				sum += float64(estimates[j].n * estimates[j].value)
				n += estimates[j].n
			}
		}
		targets[i] = sum / n
		each := variance((sum + float64(own.n*own.value)) / (n + own.n))
		chance[i] = each/own.n + exactmath.Tiny
		miss := own.value - targets[i]
		between += (float64(miss*miss) - chance[i] - each/n) / float64(len(estimates))
	}
	// A difference that is chance would bring the bias back, so only what is beyond doubt counts.
	const doubtfulErrors = 3
	standardError := exactmath.Mean(chance) * math.Sqrt(2/float64(len(estimates)))
	between = max(0, between-float64(doubtfulErrors*standardError))
	for i, own := range estimates {
		targets[i] += float64(between / (between + chance[i]) * (own.value - targets[i]))
	}
	return targets
}

// A place is a term and the block that it is in.
type place struct {
	block *Block
	term  *Term
}

func (m *Moments) placesOf(wanted func(statistics.Statistic) bool) (places []place) {
	for i := range m.Blocks {
		b := &m.Blocks[i]
		for j := range b.Terms {
			if wanted(b.Terms[j].Statistic) {
				places = append(places, place{b, &b.Terms[j]})
			}
		}
	}
	return places
}

func (m *Moments) moderate() {
	for _, s := range statistics.Of(&m.data.Design.Layout) {
		switch s.Kind {
		case statistics.Mean:
			m.moderateSpread(s.Index)
		case statistics.SD: // which went with its mean
		default:
			m.moderateBounded(s)
		}
	}
	m.poolCovariances()
}

// decorrelate has a block's means and SDs fitted by generalised least squares. With skewed times their
// errors go together, and a plain sum of squares would count the same chance twice, in AIC too.
func (b *Block) decorrelate(standardised exactmath.Matrix) {
	const leastVariance = 0.05 // of a combination, lest one of nearly equal statistics take over
	count := 0
	for count < len(b.Terms) && b.Terms[count].Kind <= statistics.SD {
		count++
	}
	var corner exactmath.Matrix
	for _, row := range standardised[:count] {
		corner = append(corner, row[:count])
	}
	b.mixing = exactmath.Identity(len(b.Terms))
	for i, row := range corner.Map(func(x float64) float64 { return 1 / math.Sqrt(max(leastVariance, x)) }) {
		copy(b.mixing[i], row)
	}
}

// moderateSpread weighs the means and SDs of one response by a moderated SD.
func (m *Moments) moderateSpread(response int) {
	places := m.placesOf(func(s statistics.Statistic) bool { return s.Kind <= statistics.SD && s.Index == response })
	var blocks []*Block
	var logs []estimate
	for _, p := range places {
		if len(blocks) == 0 || blocks[len(blocks)-1] != p.block {
			observed := m.observedIn(*p.block, response)
			blocks = append(blocks, p.block)
			logs = append(logs, estimate{exactmath.Log(observed.SD(response)), observed.N() - 1})
		}
	}
	// A cell's own SD hides its tails, and its neighbours' overstates them. From the latter, a few turns
	// bring the SDs and the kurtosis into agreement.
	const turns = 4
	kurtosis := math.Inf(1)
	sds := make([]float64, len(blocks))
	for range turns {
		for i, log := range shrunk(logs, func(float64) float64 { return (kurtosis - 1) / 4 }) {
			sds[i] = exactmath.Exp(log)
		}
		kurtosis = m.pooledKurtosis(blocks, response, sds)
	}
	for _, p := range places {
		i := slices.Index(blocks, p.block)
		n := logs[i].n + 1
		// The mean of a sample's ln SD is too low by its variance, and that of its SD by half as much.
		logVariance := min(mostLogVariance, (kurtosis-1)/(4*n))
		p.term.sd = sds[i] * exactmath.Exp(logVariance)
		low, high := p.term.Kind.Interval(p.term.sd, p.term.sd, n)
		p.term.Half = (high - low) / 2
		if p.term.Kind == statistics.SD {
			p.term.bias = 1 - float64(logVariance/2)
		}
	}
}

// mostLogVariance bounds first-order corrections, which one wild trial would take too far.
const mostLogVariance = 0.2

func (m *Moments) pooledKurtosis(blocks []*Block, response int, sds []float64) float64 {
	var n, squares, fourths float64
	d := m.data.Design
	for i, b := range blocks {
		mean := m.observedIn(*b, response).Mean(response)
		d.Layout.Each(d.ObservedIn(b.Cell), d.Cells[b.Cell].Rows, func(x []float64, group int) {
			if group >= 0 && (b.Group < 0 || group%d.Layout.Groups() == b.Group) && !math.IsNaN(x[response]) {
				z := (x[response] - mean) / sds[i]
				n++
				squares += float64(z * z)
				fourths += float64(z * z * z * z)
			}
		})
	}
	return max(normalKurtosis, n*fourths/(squares*squares))
}

// moderateBounded does the same for a correlation or a share, whose interval depends on its own value.
func (m *Moments) moderateBounded(s statistics.Statistic) {
	places := m.placesOf(func(other statistics.Statistic) bool { return other == s })
	var estimates []estimate
	for _, p := range places {
		value, n := s.Value(m.view(m.data.Cells[p.block.Cell].Observed, p.block.Group))
		estimates = append(estimates, estimate{value, n})
	}
	variance := func(share float64) float64 { return share * (1 - share) }
	if s.Kind == statistics.Correlation {
		variance = func(r float64) float64 { return (1 - float64(r*r)) * (1 - float64(r*r)) }
	}
	for i, value := range shrunk(estimates, variance) {
		low, high := s.Kind.Interval(value, 0, estimates[i].n)
		places[i].term.Half = (high - low) / 2
		if s.Kind == statistics.Correlation {
			places[i].term.bias = 1 - (1-float64(value*value))/(2*estimates[i].n)
		}
	}
}
