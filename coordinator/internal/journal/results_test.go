package journal

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
)

func subjectNumber(i byte) design.Unit { return design.Unit{Subject: [16]byte{i}} }

func keptBy(i byte) design.Kept {
	result := slices.Repeat([]byte{i}, int(i))
	return design.Kept{Batches: 1 + int64(i), Evaluations: 100, Trials: 1 << 40, Result: result}
}

func recalls(t *testing.T, j *Journal, unit design.Unit, want design.Kept, wantNews bool) {
	t.Helper()
	if got, isNews := j.Recall(unit); !reflect.DeepEqual(got, &want) || isNews != wantNews {
		t.Errorf("%v has %+v, as news: %v; want %+v, %v", unit, got, isNews, want, wantNews)
	}
}

func TestAKeptResultOutlastsTheProcessAndReplacesWhatItHolds(t *testing.T) {
	dir := t.TempDir()
	done, firstStage, secondStage := subjectNumber(1), subjectNumber(2), subjectNumber(2)
	doneStage := design.Unit{Subject: done.Subject, Stage: 1}
	firstStage.Stage, secondStage.Stage = 1, 2
	j := open(t, dir)
	for i, unit := range []design.Unit{doneStage, firstStage, secondStage} {
		must(t, j.Append(unit, key(i), values(i)))
	}
	must(t, j.Keep(doneStage, keptBy(1)))
	must(t, j.Keep(done, keptBy(2)))
	must(t, j.Keep(firstStage, keptBy(3)))
	recalls(t, j, done, keptBy(2), false)
	must(t, j.Close())

	j = open(t, dir)
	defer j.Close()
	recalls(t, j, done, keptBy(2), true)
	recalls(t, j, done, keptBy(2), false)
	recalls(t, j, firstStage, keptBy(3), true)
	if batches, results := j.Len(); batches != 1 || results != 2 || !slices.Equal(j.Lookup(key(2)), values(2)) {
		t.Errorf("%d batches and %d results are left", batches, results)
	}
}

func TestResultsAreFoundWhereACompactionMovedThem(t *testing.T) {
	dir := t.TempDir()
	j := open(t, dir)
	defer j.Close()
	for i := range byte(3) {
		must(t, j.Keep(subjectNumber(i+1), keptBy(i+1)))
	}
	isMoved := func() bool {
		j.lock.Lock()
		defer j.lock.Unlock()
		return j.results[subjectNumber(1)].record == nil
	}
	for deadline := time.Now().Add(30 * time.Second); !isMoved(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("an open journal was never compacted")
		}
	}
	for i := range byte(3) {
		recalls(t, j, subjectNumber(i+1), keptBy(i+1), false)
	}
}

// A result may leave the journal only once the finished file has it.
func TestAResultSurvivesAFinishedFileThatCannotBeWritten(t *testing.T) {
	dir := t.TempDir()
	j := open(t, dir)
	must(t, j.finished.Close())
	must(t, j.Keep(subjectNumber(1), keptBy(1)))
	if j.Close() == nil {
		t.Error("the failure is not reported")
	}
	j = open(t, dir)
	defer j.Close()
	recalls(t, j, subjectNumber(1), keptBy(1), true)
}
