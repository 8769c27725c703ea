package runfolder

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/fault"
	"github.com/rtfit/rtfit/internal/files"
	"github.com/rtfit/rtfit/internal/fitting"
	"github.com/rtfit/rtfit/internal/wire"
)

// A Result is the content of result.json, whose presence marks a run as finished.
type Result struct {
	Manifest
	Model     string            `json:"model"`
	Variant   string            `json:"variant"`
	Objective fitting.Objective `json:"objective"`
	// Compared is the same for two fits exactly if their losses compare the same observed numbers.
	Compared string              `json:"compared"`
	Fits     []*fitting.Fit      `json:"fits"`
	Recovery []fitting.Recovered `json:"recovery,omitempty"`
	Effort   Effort              `json:"run"`
}

// Effort is what the process that finished the run did. Unlike the fits, it depends on timing.
type Effort struct {
	Seconds  float64 `json:"seconds"`
	Batches  int64   `json:"batches"`
	Trials   int64   `json:"trials"`
	Replayed int64   `json:"batches_replayed"` // from the journal
	Resent   int64   `json:"batches_resent"`
	Bytes    int64   `json:"bytes"` // of orders and answers
}

// Progress is the state of an unfinished run.
type Progress struct {
	Format   int     `json:"format"`
	Done     float64 `json:"done"` // a share
	Stage    string  `json:"stage"`
	Subjects int     `json:"subjects"`
	Finished int     `json:"subjects_finished"`
	Rate     float64 `json:"trials_per_second"`
	// SecondsLeft is negative while it is unknown.
	SecondsLeft float64 `json:"seconds_left"`
	// Subject is the index of the first unfinished one, whose best fit so far follows.
	Subject int                `json:"subject"`
	Loss    *float64           `json:"loss"`
	Params  map[string]float64 `json:"params"`
	Workers []wire.Worker      `json:"workers"`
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
	if result != nil && (len(result.Fits) == 0 || slices.ContainsFunc(result.Fits, func(fit *fitting.Fit) bool { return !fit.IsWhole() })) {
		return nil, fault.Inputf("%s is damaged; delete it, and `rtfit resume %s` writes it again", r.Path(ResultFile), r.Dir)
	}
	return result, err
}

// Progress returns the state in which the run was last seen.
func (r *Run) Progress() Progress {
	if last, _ := readIfThere[Progress](r.Path(progress)); last != nil {
		return *last
	}
	return Progress{Stage: "not started", SecondsLeft: -1}
}

// SaveProgress records the state, for a report on a run that is cut short.
func (r *Run) SaveProgress(state Progress) error {
	state.Format, state.Workers = Format, nil
	return files.WriteJSON(r.Path(progress), files.Public, state)
}

// SaveTables writes the simulated trials and the table of parameters.
func (r *Run) SaveTables(result *Result, simulated *datasets.Table) error {
	if err := r.save(Parameters, parameterTable(result.Fits), datasets.NewCSVWriter); err != nil || simulated.Rows() == 0 {
		return err
	}
	return r.save(Simulated, simulated, datasets.NewArrowWriter)
}

// SaveTrialsAsCSV writes each of the folder's Arrow files again as CSV.
func (r *Run) SaveTrialsAsCSV() error {
	for _, name := range []string{Observed, Simulated} {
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
	data, err := table.Encode(format)
	if err != nil {
		return err
	}
	return files.Write(r.Path(name), files.Public, data)
}

// Finish writes the result, which is the last thing that a run does.
func (r *Run) Finish(result *Result) error {
	if err := files.WriteJSON(r.Path(ResultFile), files.Public, result); err != nil {
		return err
	}
	_ = os.Remove(r.Path(progress))
	return nil
}

// parameterTable has a row for each subject and parameter, and one for each skipped subject.
func parameterTable(fits []*fitting.Fit) *datasets.Table {
	table := &datasets.Table{}
	labels, numbers := []string{"subject", "parameter", "note"}, []string{"free", "estimate", "low", "high", "standard_error", "truth", "loss", "p", "trials"}
	for _, name := range slices.Concat(labels[:2], numbers, labels[2:]) {
		table.Add(name, "", nil)
	}
	add := func(texts []string, values map[string]float64) {
		for i, name := range labels {
			c := table.Column(name)
			c.Values, c.Levels = append(c.Values, float64(len(c.Levels))), append(c.Levels, texts[i])
		}
		for _, name := range numbers {
			value, has := values[name]
			if !has {
				value = math.NaN()
			}
			table.Column(name).Values = append(table.Values(name), value)
		}
	}
	for _, fit := range fits {
		if fit.Skipped != "" {
			add([]string{fit.Subject, "", fit.Skipped}, map[string]float64{"trials": float64(fit.Trials)})
		}
		for _, name := range fit.ParameterOrder() {
			values := map[string]float64{"free": 0, "estimate": fit.Params[name], "loss": *fit.Loss, "trials": float64(fit.Trials)}
			if slices.Contains(fit.Free, name) {
				values["free"] = 1
			}
			if span, has := fit.Intervals[name]; has {
				values["low"], values["high"], values["standard_error"] = span[0], span[1], fit.StandardErrors[name]
			}
			if truth, has := fit.Truth[name]; has {
				values["truth"] = truth
			}
			if fit.Test != nil {
				values["p"] = fit.Test.P
			}
			add([]string{fit.Subject, name, fit.WarningCodes()}, values)
		}
	}
	return table
}
