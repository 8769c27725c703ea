// Package runfolder keeps everything of one run in one folder, which is all that a resume needs.
package runfolder

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/base/version"
	"github.com/rtfit/rtfit/internal/link/fitfile"
)

// The files of a run folder.
const (
	FitFile    = "fit.toml"
	Observed   = "observed.arrow"
	trimmed    = "trimmed.arrow"
	unfitted   = "unfitted.arrow"
	manifest   = "run.json"
	schedule   = "schedule.json"
	progress   = "progress.json"
	Simulated  = "simulated.arrow"
	Draws      = "posterior.arrow"
	GroupDraws = "group-posterior.arrow"
	LogP       = "likelihood.arrow"
	Carried    = "carried.arrow"
	Parameters = "parameters.csv"
	Report     = "report.html"
	ResultFile = "result.json"
	modelFile  = "source.model"
	lockFile   = ".lock"
)

// Format is the version of the folder's JSON files.
const Format = 3

// A Manifest holds what a run needs beyond its fit file and trials.
type Manifest struct {
	Format  int            `json:"format"`
	Version string         `json:"rtfit"`
	Seed    uint64         `json:"seed"`
	FitHash string         `json:"fit_hash"` // SHA-256 of the fit file's text
	Data    Data           `json:"data"`
	Study   *fitting.Study `json:"recover,omitempty"`
	// ModelVersion is absent from format 1. ModelSource is that of a model file; the copy beside
	// run.json is for people.
	ModelVersion *int   `json:"model_version,omitempty"`
	ModelSource  string `json:"model_source,omitempty"`
	// Choices are absent from format 1, whose runs are all of the first edition.
	Choices *fitting.Choices `json:"choices,omitempty"`
	// ScheduleHash is the SHA-256 of the stored schedules, which formats 1 and 2 lack.
	ScheduleHash string `json:"schedule_hash,omitempty"`
}

// Data says which trials were fitted.
type Data struct {
	Hash        string `json:"hash"`                   // SHA-256 of the trials kept, whatever format they came in
	TrimmedHash string `json:"trimmed_hash,omitempty"` // of those that the windows removed
	// UnfittedHash is of the rows that only teach a model.
	UnfittedHash string `json:"unfitted_hash,omitempty"`
	datasets.LoadReport
}

// A Run is a fit file with its trials, and the folder that holds them.
type Run struct {
	Dir string
	Manifest
	File     *fitfile.File
	Observed *datasets.Table
	lock     *flock.Flock
}

// New returns a run of trials that have been loaded. It writes nothing until Create.
func New(file *fitfile.File, observed *datasets.Table, report *datasets.LoadReport, study *fitting.Study) *Run {
	r := &Run{File: file, Observed: observed, Manifest: Manifest{
		Format:       Format,
		Version:      version.String(),
		Seed:         file.Settings.Seed,
		FitHash:      hashOf(file),
		Data:         Data{Hash: observed.Hash(), LoadReport: *report},
		Study:        study,
		ModelVersion: &file.Settings.Model.Version,
		ModelSource:  file.Settings.Model.Source,
	}}
	if report.Outside > 0 {
		r.Data.TrimmedHash = observed.Selection.Trimmed.Hash()
	}
	if report.Unfitted > 0 {
		r.Data.UnfittedHash = observed.Selection.Unfitted.Hash()
	}
	return r
}

func hashOf(file *fitfile.File) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(file.Text))) }

// Path returns that of a file in the folder.
func (r *Run) Path(name string) string { return filepath.Join(r.Dir, name) }

// FreeName returns an unused folder under runs, named after a fit file.
func FreeName(fitPath string) string {
	name := strings.TrimSuffix(filepath.Base(fitPath), filepath.Ext(fitPath))
	if absolute, err := filepath.Abs(fitPath); err == nil && name == "fit" &&
		filepath.Dir(absolute) != filepath.Dir(filepath.Dir(absolute)) {
		name = filepath.Base(filepath.Dir(absolute))
	}
	dir := filepath.Join("runs", name)
	for n := 2; exists(dir); n++ {
		dir = filepath.Join("runs", fmt.Sprintf("%s-%d", name, n))
	}
	return dir
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Exists reports whether a folder holds a run.
func Exists(dir string) bool { return exists(filepath.Join(dir, manifest)) }

// IsSameAs reports whether two runs would give the same result.
func (r *Run) IsSameAs(other *Run) bool {
	return r.FitHash == other.FitHash && r.ModelSource == other.ModelSource && r.Seed == other.Seed &&
		r.Data.Hash == other.Data.Hash && r.Data.UnfittedHash == other.Data.UnfittedHash &&
		r.Data.TrimmedHash == other.Data.TrimmedHash && reflect.DeepEqual(r.Study, other.Study)
}

// checkUnused accepts a folder that is absent or empty, or that holds only a Create that was cut short.
func checkUnused(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fault.Inputf("%s cannot be a run folder: %w", dir, err)
	}
	if Exists(dir) {
		return fault.Inputf(
			"%s already holds a run; continue it with `rtfit resume %s`, or choose another --out", dir, dir,
		)
	}
	begun := exists(filepath.Join(dir, lockFile))
	for _, entry := range entries {
		first := []string{lockFile, FitFile, Observed, trimmed, unfitted, modelFile, schedule}
		ours := slices.Contains(first, entry.Name()) || files.IsDraft(entry.Name())
		if (!begun || !ours) && !files.IsLitter(entry.Name()) {
			return fault.Inputf("%s is not empty, and is left as it is; choose another --out", dir)
		}
	}
	return nil
}

// Create makes the folder and locks it. It never overwrites a run.
func (r *Run) Create(dir string) error {
	if err := checkUnused(dir); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return fault.Inputf("%w; choose another --out", err)
	}
	r.Dir = dir
	if err := r.Lock(); err != nil {
		return err
	}
	if err := checkUnused(dir); err != nil { // another process may have come and gone before the lock
		return err
	}
	if err := files.Write(r.Path(FitFile), files.Public, r.File.Source); err != nil {
		return err
	}
	if err := r.save(Observed, r.Observed, datasets.NewArrowWriter); err != nil {
		return err
	}
	if r.Data.Outside > 0 {
		if err := r.save(trimmed, r.Observed.Selection.Trimmed, datasets.NewArrowWriter); err != nil {
			return err
		}
	}
	if r.Data.Unfitted > 0 {
		if err := r.save(unfitted, r.Observed.Selection.Unfitted, datasets.NewArrowWriter); err != nil {
			return err
		}
	}
	if r.ModelSource != "" {
		if err := files.Write(r.Path(modelFile), files.Public, []byte(r.ModelSource)); err != nil {
			return err
		}
	}
	if err := r.saveSchedules(); err != nil {
		return err
	}
	return files.WriteJSON(r.Path(manifest), files.Public, r.Manifest)
}

// Open reads a run folder. It does not lock it.
func Open(dir string) (*Run, error) {
	r := &Run{Dir: dir}
	read, err := files.ReadJSON[Manifest](r.Path(manifest), Format)
	if err != nil && !Exists(dir) {
		return nil, fault.Inputf(
			"%s is not a run folder, since it has no %s; give the folder that `rtfit fit` made", dir, manifest,
		)
	} else if err != nil {
		return nil, fault.Input(err)
	}
	r.Manifest = *read
	kept := fitfile.Kept{ModelSource: r.ModelSource, Edition: 1}
	if r.Choices != nil {
		kept.Edition = r.Choices.Edition
	}
	if kept.Edition > fitting.LatestEdition {
		return nil, fault.Inputf("%s was begun by a later release; update rtfit", dir)
	}
	if r.File, err = fitfile.ReadKept(r.Path(FitFile), kept); err != nil {
		return nil, err
	}
	if hashOf(r.File) != r.FitHash || len(r.Data.Files) == 0 {
		return nil, r.changed(FitFile)
	}
	r.File.Settings.Seed = r.Seed
	if err := r.readSchedules(); err != nil {
		return nil, err
	}
	if r.Observed, err = r.readUnchanged(Observed, r.Data.Hash); err != nil {
		return nil, err
	}
	r.Observed.Selection = r.File.Data.Selection(&r.Data.LoadReport)
	if r.Data.Outside > 0 {
		r.Observed.Selection.Trimmed, err = r.readUnchanged(trimmed, r.Data.TrimmedHash)
	}
	if err == nil && r.Data.Unfitted > 0 {
		r.Observed.Selection.Unfitted, err = r.readUnchanged(unfitted, r.Data.UnfittedHash)
	}
	return r, err
}

func (r *Run) changed(name string) error {
	return fault.Inputf("%s is not the file that this run began with; restore it, or start a new fit", r.Path(name))
}

func (r *Run) readUnchanged(name, hash string) (*datasets.Table, error) {
	table, err := r.ReadTable(name)
	if err == nil && table.Hash() != hash {
		err = r.changed(name)
	}
	return table, err
}

// ReadTable reads one of the folder's Arrow files.
func (r *Run) ReadTable(name string) (*datasets.Table, error) { return ReadArrow(r.Path(name)) }

// ReadArrow reads a table that rtfit wrote.
func ReadArrow(path string) (table *datasets.Table, err error) {
	data, err := os.ReadFile(path)
	if err == nil {
		table, err = datasets.DecodeArrow(data)
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return table, nil
}
