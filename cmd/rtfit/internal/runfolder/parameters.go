package runfolder

import (
	"errors"
	"fmt"
	"os"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/tables"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
)

// finalParameters has the table of a finished run for as long as a spreadsheet holds an earlier one open.
const finalParameters = "parameters-final.csv"

// SaveParameters writes the table of parameters.
func (r *Run) SaveParameters(fits []*fitting.SubjectFit) error {
	return r.save(Parameters, tables.Parameters(fits), datasets.NewCSVWriter)
}

func (r *Run) saveFinalParameters(fits []*fitting.SubjectFit) error {
	err := r.SaveParameters(fits)
	if errors.Is(err, files.ErrHeld) {
		return r.save(finalParameters, tables.Parameters(fits), datasets.NewCSVWriter)
	}
	if err == nil {
		_ = os.Remove(r.Path(finalParameters))
	}
	return err
}

// CatchUp gives the final table of parameters its own name, if that had to be put off. Its error says that it
// still must be.
func (r *Run) CatchUp() error {
	if !exists(r.Path(finalParameters)) {
		return nil
	}
	if err := os.Rename(r.Path(finalParameters), r.Path(Parameters)); err != nil {
		return fmt.Errorf(
			"%s is out of date, since %w and run `rtfit resume %s`. Until then the estimates are in %s",
			r.Path(Parameters), files.ErrHeld, r.Dir, finalParameters,
		)
	}
	return nil
}
