package runfolder

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/coordinator"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
)

// A Result is the content of result.json, whose presence marks a run as finished.
type Result struct {
	Manifest
	fitting.Result
	Effort Effort `json:"run"`
}

// Effort is what the process that finished the run did. Unlike the fits, it depends on timing.
type Effort struct {
	Seconds float64 `json:"seconds"`
	coordinator.Effort
}

// Progress is the state of an unfinished run.
type Progress struct {
	Format int `json:"format"`
	fitting.Progress
	Rate float64 `json:"trials_per_second"`
	// SecondsLeft is negative while it is unknown.
	SecondsLeft float64              `json:"seconds_left"`
	Workers     []coordinator.Worker `json:"workers"`
	// Fits are the finished subjects, in order, with what a table of them needs.
	Fits []*fitting.SubjectFit `json:"fits,omitempty"`
}

// isDamaged reports whether a fit that was read from a file lacks a part that every fit has.
func isDamaged(fit *fitting.SubjectFit) bool {
	if fit == nil {
		return true
	}
	if fit.Skipped != "" {
		return fit.Params != nil
	}
	return fit.Loss == nil || fit.LossError == nil || fit.Criteria == nil
}

// readIfThere returns nil for a file that does not exist.
func readIfThere[T any](path string) (*T, error) {
	value, err := files.ReadJSON[T](path, Format)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return value, fault.Input(err)
}

// Result returns nil for a run that has not finished.
func (r *Run) Result() (*Result, error) {
	result, err := readIfThere[Result](r.Path(ResultFile))
	if result != nil && (len(result.Fits) == 0 || slices.ContainsFunc(result.Fits, isDamaged)) {
		return nil, fault.Inputf(
			"%s is damaged; delete it, and `rtfit resume %s` writes it again", r.Path(ResultFile), r.Dir,
		)
	}
	return result, err
}

// OpenFinished opens a run that has a result.
func OpenFinished(dir string) (*Run, *Result, error) {
	run, err := Open(dir)
	if err != nil {
		return nil, nil, err
	}
	result, err := run.Result()
	if err == nil && result == nil {
		err = fault.Inputf("%s is not finished; run `rtfit resume %s` first", dir, dir)
	}
	return run, result, err
}

// Progress returns the state in which the run was last seen.
func (r *Run) Progress() Progress {
	if last, _ := readIfThere[Progress](r.Path(progress)); last != nil {
		last.Fits = slices.DeleteFunc(last.Fits, isDamaged)
		return *last
	}
	return Progress{Progress: fitting.Progress{Stage: "not started"}, SecondsLeft: -1}
}

// SaveProgress records the state, for a report on a run that is cut short.
func (r *Run) SaveProgress(state Progress) error {
	state.Format, state.Workers = Format, nil
	return files.WriteJSON(r.Path(progress), files.Public, state)
}

// SaveTables writes the simulated trials and the table of parameters.
func (r *Run) SaveTables(result *Result) error {
	if result.Draws != nil {
		if err := r.save(Draws, result.Draws, datasets.NewArrowWriter); err != nil {
			return err
		}
	}
	if result.GroupDraws != nil {
		if err := r.save(GroupDraws, result.GroupDraws, datasets.NewArrowWriter); err != nil {
			return err
		}
	}
	if result.LogP != nil {
		if err := r.save(LogP, result.LogP, datasets.NewArrowWriter); err != nil {
			return err
		}
	}
	if result.Carried != nil {
		if err := r.save(Carried, result.Carried, datasets.NewArrowWriter); err != nil {
			return err
		}
	}
	if err := r.saveFinalParameters(result.Fits); err != nil || result.Simulated.Rows() == 0 {
		return err
	}
	return r.save(Simulated, result.Simulated, datasets.NewArrowWriter)
}

// ReadTables adds those that a result's JSON lacks.
func (r *Run) ReadTables(result *Result) (err error) {
	if result.Simulated == nil && r.Study == nil {
		result.Simulated, err = r.ReadTable(Simulated)
	}
	if err == nil && result.LogP == nil && exists(r.Path(LogP)) {
		result.LogP, err = r.ReadTable(LogP)
	}
	if err == nil && result.Carried == nil && exists(r.Path(Carried)) {
		result.Carried, err = r.ReadTable(Carried)
	}
	if err == nil && result.GroupDraws == nil && exists(r.Path(GroupDraws)) {
		result.GroupDraws, err = r.ReadTable(GroupDraws)
	}
	if err == nil && result.Draws == nil && exists(r.Path(Draws)) {
		result.Draws, err = r.ReadTable(Draws)
	}
	return err
}

// SaveTrialsAsCSV writes each of the folder's Arrow files again as CSV.
func (r *Run) SaveTrialsAsCSV() error {
	for _, name := range []string{Observed, Simulated, Draws, GroupDraws, LogP, Carried} {
		if !exists(r.Path(name)) {
			continue
		}
		table, err := r.ReadTable(name)
		if err == nil {
			err = r.save(strings.TrimSuffix(name, "arrow")+"csv", table, datasets.NewCSVWriter)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) save(name string, table *datasets.Table, format func(io.Writer) datasets.Writer) error {
	return files.Stream(r.Path(name), files.Public, func(out io.Writer) error {
		writer := format(out)
		return errors.Join(writer.Write(table), writer.Close())
	})
}

// Finish writes the result, which is the last thing that a run does.
func (r *Run) Finish(result *Result) error {
	if err := files.WriteJSON(r.Path(ResultFile), files.Public, result); err != nil {
		return err
	}
	_ = os.Remove(r.Path(progress))
	return nil
}
