package journal

import (
	"slices"
	"testing"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

func TestASubjectsWorkIsFoundWhetherOrNotItIsOnDisk(t *testing.T) {
	dir := t.TempDir()
	mine, other := design.Unit{Subject: [16]byte{1}}, design.Unit{Subject: [16]byte{2}}
	stage := func(of design.Unit, stage uint32) design.Unit { return design.Unit{Subject: of.Subject, Stage: stage} }
	for round := range byte(2) {
		j, err := Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		_ = j.Keep(stage(mine, 1), design.Kept{Batches: 7})
		_ = j.Append(stage(other, 2), wire.ID{9, round}, []float64{9})
		_ = j.Append(stage(mine, 2), wire.ID{1, round}, []float64{1, 2})
		if err := j.save(false); err != nil {
			t.Fatal(err)
		}
		_ = j.Append(stage(mine, 2), wire.ID{2, round}, []float64{1, 2})
		work := j.Within([]design.Unit{mine})
		isWrong := func(b wire.Batch) bool { return !slices.Equal(b.Summary, []float64{1, 2}) }
		if len(work.Batches) != 2*int(round+1) || slices.ContainsFunc(work.Batches, isWrong) ||
			len(work.Results) != 1 || work.Results[0].Kept.Batches != 7 || j.Lookup(wire.ID{2, round}) == nil {
			t.Errorf("round %d: got %+v", round, work)
		}
		if err := j.Close(); err != nil {
			t.Fatal(err)
		}
	}
}
