package runfolder

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
)

func TestATableThatIsHeldOpenIsPutOff(t *testing.T) {
	run := created(t)
	must(t, run.SaveParameters(nil))
	spreadsheet, err := os.Open(run.Path(Parameters))
	must(t, err)
	must(t, run.saveFinalParameters([]*fitting.SubjectFit{{Subject: "last", Skipped: "too few"}}))
	if err := run.CatchUp(); !errors.Is(err, files.ErrHeld) || !strings.Contains(err.Error(), finalParameters) {
		t.Errorf("while it is held, the warning is %v", err)
	}
	must(t, spreadsheet.Close())
	must(t, run.CatchUp())
	table, err := os.ReadFile(run.Path(Parameters))
	if !strings.Contains(string(table), "last") || exists(run.Path(finalParameters)) {
		t.Errorf("the table is %q (%v), or its stand-in is left", table, err)
	}
}
