package vector

// BandBlock is how many outputs are summed at once, sharing the loads of their inputs.
const BandBlock = 4

// A Band is a matrix whose rows are zero outside a window: a convolution, with or without a
// change in the spacing of sites.
type Band struct {
	windows []window  // one for each block of outputs
	weights []float32 // by block, then by input, then by output
	inputs  int
}

type window struct{ start, length int64 }

// NewBand returns the band with the given weights. It has spare outputs up to a whole block.
func NewBand(outputs, inputs int, weight func(output, input int) float64) *Band {
	b := &Band{inputs: inputs}
	for first := 0; first < outputs; first += BandBlock {
		var block []float32
		low, high := inputs-1, 0
		for input := range inputs {
			for output := first; output < first+BandBlock; output++ {
				w := float32(weight(min(output, outputs-1), input))
				block = append(block, w)
				if w != 0 {
					low, high = min(low, input), input
				}
			}
		}
		low = min(low, high)
		b.windows = append(b.windows, window{int64(low), int64(high - low + 1)})
		b.weights = append(b.weights, block[low*BandBlock:(high+1)*BandBlock]...)
	}
	return b
}

// Outputs returns their number, with the spare ones.
func (b *Band) Outputs() int { return len(b.windows) * BandBlock }

// Apply sets every stride-th row of out to the band times in.
func (b *Band) Apply(out []Row, stride int, in []Row) {
	b.apply(out[:(b.Outputs()-1)*stride+1], stride, in[:b.inputs])
}

func (b *Band) applyGo(out []Row, stride int, in []Row) {
	weights := b.weights
	for block, w := range b.windows {
		rows := in[w.start:][:w.length]
		for lane := range Lanes {
			var s0, s1, s2, s3 float32
			for i := range rows {
				x, four := rows[i][lane], weights[i*BandBlock:][:BandBlock]
				s0 += float32(x * four[0])
				s1 += float32(x * four[1])
				s2 += float32(x * four[2])
				s3 += float32(x * four[3])
			}
			for k, sum := range [BandBlock]float32{s0, s1, s2, s3} {
				out[(block*BandBlock+k)*stride][lane] = sum
			}
		}
		weights = weights[len(rows)*BandBlock:]
	}
}
