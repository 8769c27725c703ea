package journal

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/internal/testkit/scratch"
)

func TestAJournalThatIsHeldOpenKeepsAllAndIsCompactedLater(t *testing.T) {
	dir := scratch.Dir(t)
	path := filepath.Join(dir, "journal")
	j := open(t, dir)
	scanner, err := os.Open(path)
	must(t, err)
	must(t, j.Append(subjectNumber(1), key(1), values(1)))
	must(t, j.Keep(subjectNumber(1), keptBy(1)))
	must(t, j.save(true))
	must(t, j.Append(subjectNumber(2), key(2), values(2)))
	must(t, j.Close())
	must(t, scanner.Close())

	for _, wantBatches := range []int{2, 1} {
		j = open(t, dir)
		recalls(t, j, subjectNumber(1), keptBy(1), true)
		if batches, _ := j.Len(); batches != wantBatches || !slices.Equal(j.Lookup(key(2)), values(2)) {
			t.Errorf("there are %d batches, not %d, or the last is lost", batches, wantBatches)
		}
		must(t, j.Close())
	}
}
