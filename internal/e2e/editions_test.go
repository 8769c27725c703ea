package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
)

// Each folder in testdata/edition-2 has a run of synthetic trials that release c303b82 began and stopped. Beside it
// are the result that the same release gave on resuming it, and the hashes of the tables that it then wrote. They
// must never be written again.
var unfinishedRuns = []string{
	"likelihood",   // of two choices with a continuous covariate, stopped in the second stage of its search
	"model-file",   // with a time step, levels and a window, stopped after its search
	"two-rts",      // stopped before its profiles were done
	"posterior",    // with priors, stopped after its search
	"hierarchical", // with two groups and a shared parameter, stopped in its last subject
	"g2",           // of three separate subjects with a contrast, stopped in their searches
}

func eachUnfinishedRun(t *testing.T, test func(b bench)) {
	t.Parallel()
	for _, name := range unfinishedRuns {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := bench{t, t.TempDir()}
			b.must(os.CopyFS(b.dir, os.DirFS(filepath.Join("testdata", "edition-2", name))))
			test(b)
		})
	}
}

func TestAnUnfinishedRunOfEdition2ResumesToItsBitsWithItsWorkKept(t *testing.T) {
	eachUnfinishedRun(t, func(b bench) {
		b.run("resume", "run")
		b.hasTheBitsOfItsRelease()
		// Timing decides whether a batch that is asked for twice is simulated twice.
		released, resumed := b.result(".").Run, b.result("run").Run
		if resumed.Batches > released.Batches+released.Replayed/10 {
			b.Errorf("work was done again: %+v, where the release had %+v", resumed, released)
		}
	})
}

// A journal hides a change in the stages that it has finished, so here they are all run again.
func TestARunOfEdition2ThatLostItsJournalComesToTheSameBits(t *testing.T) {
	eachUnfinishedRun(t, func(b bench) {
		b.must(os.Remove(b.path("run/journal")))
		b.must(os.Remove(b.path("run/finished")))
		b.run("resume", "run")
		b.hasTheBitsOfItsRelease()
	})
}

func (b bench) hasTheBitsOfItsRelease() {
	b.Helper()
	released := b.decoded("result.json")
	delete(released, "run")   // its timing
	delete(released, "rtfit") // the version
	const mostShown = 20
	if found := differences("result", released, b.decoded("run/result.json")); found != nil {
		b.Errorf("%d values differ:\n%s", len(found), strings.Join(found[:min(mostShown, len(found))], "\n"))
	}
	for name, hash := range b.decoded("tables.json") {
		table, err := datasets.DecodeArrow([]byte(b.read("run/" + name)))
		b.must(err)
		if table.Hash() != hash {
			b.Errorf("the rows of %s differ", name)
		}
	}
}

func (b bench) decoded(name string) (object map[string]any) {
	b.Helper()
	decoder := json.NewDecoder(strings.NewReader(b.read(name)))
	decoder.UseNumber()
	b.must(decoder.Decode(&object))
	return object
}

// differences lists where two JSON values differ. The later one may have more keys.
func differences(path string, was, is any) (found []string) {
	switch was := was.(type) {
	case map[string]any:
		if is, isObject := is.(map[string]any); isObject {
			for _, key := range slices.Sorted(maps.Keys(was)) {
				if _, has := is[key]; !has {
					found = append(found, path+"."+key+" is missing")
					continue
				}
				found = append(found, differences(path+"."+key, was[key], is[key])...)
			}
			return found
		}
	case []any:
		if is, isList := is.([]any); isList && len(is) == len(was) {
			for i := range was {
				found = append(found, differences(fmt.Sprintf("%s[%d]", path, i), was[i], is[i])...)
			}
			return found
		}
	}
	if reflect.DeepEqual(was, is) {
		return nil
	}
	return []string{fmt.Sprintf("%s is %.200s, and was %.200s", path, fmt.Sprint(is), fmt.Sprint(was))}
}
