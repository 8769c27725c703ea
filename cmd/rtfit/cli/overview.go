package cli

import (
	"fmt"
	"os"
	"strings"

	"github.com/rs/zerolog"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
)

// showTrials says what is about to be fitted. It goes to the log where standard output is for a program.
func (a *app) showTrials(run *runfolder.Run) {
	var text strings.Builder
	report.Trials(run).Print(&text)
	if !a.json && !a.underFrontEnd && a.Log.GetLevel() <= zerolog.InfoLevel {
		fmt.Fprintln(os.Stdout, text.String())
		return
	}
	for _, warning := range run.Data.Warnings {
		a.Log.Warn().Msg(report.Printable(warning))
	}
	for line := range strings.Lines(text.String()) {
		if line = strings.TrimRight(line, "\n"); line != "" && !strings.HasPrefix(line, "Warning: ") {
			a.Log.Info().Msg(line)
		}
	}
}
