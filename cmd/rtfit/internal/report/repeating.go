package report

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
)

func repeating(run *runfolder.Run, version string) Section {
	var table Table
	table.Add("rtfit", version)
	if run.ModelVersion != nil {
		table.Add("model version", fmt.Sprint(*run.ModelVersion))
	}
	table.Add("seed", fmt.Sprint(run.Seed))
	table.Add("SHA-256 of the trials", run.Data.Hash)
	table.Add("command", fmt.Sprintf("rtfit fit FIT.toml --seed %d", run.Seed))
	if study := run.Study; study != nil {
		table.Rows[len(table.Rows)-1][1] = fmt.Sprintf(
			"rtfit recover FIT.toml --seed %d, with the settings under \"recover\" in run.json", run.Seed,
		)
	}
	for _, file := range run.Data.Files[:min(30, len(run.Data.Files))] {
		table.Add("data", fmt.Sprintf("%s (%s, %d rows)", file.Name, file.Format, file.Rows))
	}
	return Section{Heading: "To repeat this fit", Tables: []Table{table}, Code: run.File.Text}
}

// equations shows a model file, and the formulas of parameters.
func equations(run *runfolder.Run) Section {
	s := Section{Heading: "The model", Code: run.ModelSource}
	if formulas := run.File.Settings.Model.Formulas; formulas != nil {
		for _, name := range slices.Sorted(maps.Keys(formulas.Of)) {
			s.Paragraphs = append(s.Paragraphs, name+" = "+formulas.Of[name])
		}
	}
	return s
}
