package equations

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

func (p parser) omit() error {
	key := p.Next()
	if earlier := p.file.omissions; earlier != nil {
		return key.Pos.Errorf("omit is set on line %d too; keep one", earlier.Pos.Line)
	}
	name, err := p.name()
	p.file.omissions = &name
	return err
}

func (f *File) checkOmissions() error {
	if f.omissions == nil {
		return nil
	}
	name := f.omissions
	switch d := f.declared[name.Text]; {
	case d == nil || d.Role != Parameter:
		return name.Pos.Errorf("%v", suggest.Unknown("parameter", name.Text, namesOf(f.Parameters)))
	case d.Range == nil || d.Range[0] < 0 || d.Range[1] > 1:
		return d.pos.Errorf("%s is a share of trials; give it a range within 0 and 1, as in [0, 0.5]", d.Name)
	}
	return nil
}

// Omissions names the parameter that is the share of trials without any outcome, or is empty.
func (f *File) Omissions() string {
	if f.omissions == nil {
		return ""
	}
	return f.omissions.Text
}

// omit takes the outcomes from that share of a batch's trials. It draws from a stream of its own, so all other
// trials keep their bits.
func (f *File) omit(batch *kernel.Batch) {
	share, varying := batch.Params[f.Omissions()], batch.Varying[f.Omissions()]
	if share == 0 && varying == nil {
		return
	}
	for trial := range batch.Trials {
		if varying != nil {
			share = varying[trial]
		}
		noise, isShare := batch.Noise(trial), share >= 0 && share <= 1
		if isShare && noise.Uniform() >= share {
			continue
		}
		if !isShare {
			batch.Invalid++
		}
		for _, d := range f.Outcomes {
			batch.Outcomes[d.Name][trial] = math.NaN()
		}
	}
}
