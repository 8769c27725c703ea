// Package fitfile reads the TOML file that describes a fit.
package fitfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

const (
	format   = 1
	maxBytes = 1 << 20
)

// A File is a checked fit file.
type File struct {
	Path     string
	Source   []byte // as it is on disk
	Text     string // as UTF-8
	Data     datasets.Options
	Settings fitting.Settings
	notes    []string // on how it was read
}

// Read reads and checks a fit file. It does not open the data.
func Read(path string) (*File, error) { return ReadKept(path, Kept{}) }

// Kept is what a run keeps beside its fit file, so that the file means what it did at first.
type Kept struct {
	ModelSource string // of a model file
	Edition     int
}

// ReadKept is Read for the fit file of a run.
func ReadKept(path string, kept Kept) (*File, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, fault.Inputf("%w; `rtfit init DIR` writes a fit file to start from", err)
	}
	defer in.Close()
	source, err := io.ReadAll(io.LimitReader(in, maxBytes+1))
	if err != nil {
		return nil, fault.Inputf("%w; give a fit file, such as fit.toml", err)
	}
	return parse(path, source, kept)
}

// Parse checks the content of a fit file that is, or will be, at path.
func Parse(path string, source []byte) (*File, error) { return parse(path, source, Kept{}) }

func parse(path string, source []byte, kept Kept) (*File, error) {
	if len(source) > maxBytes {
		return nil, fault.Inputf("%s is larger than 1 MB; give the fit file, not the data", path)
	}
	f := &File{Path: path, Source: source}
	f.Settings.Edition = kept.Edition
	if err := f.parse(kept.ModelSource); err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return f, nil
}

var (
	pathValue   = regexp.MustCompile(`\b(file|from_name|model)\s*=\s*("[^"\n]*"|'[^'\n]*'|\[[^\]]*\])`)
	backslashes = regexp.MustCompile(`\\\\?`)
)

func (f *File) parse(modelSource string) error {
	f.Text = files.Text(f.Source)
	if strings.Count(f.Text, "[")+strings.Count(f.Text, "{") > 20_000 {
		return errors.New("it has more than 20000 lists and tables")
	}
	// In "data\new.csv" the backslash is a folder's, whatever TOML would make of it.
	text := pathValue.ReplaceAllStringFunc(f.Text, func(path string) string {
		return backslashes.ReplaceAllString(path, "/")
	})

	content, err := f.decode(text)
	if err != nil {
		return err
	}
	top := &table{content: content, err: &err}
	if version := top.get("format").count(); version > format {
		return fmt.Errorf("it has format %d, and this rtfit reads up to %d; update rtfit", version, format)
	}
	model := top.get("model").text()
	variant := top.get("variant").text()
	f.readSettings(top)
	f.readData(top.get("data").table())
	top.done()
	if err != nil {
		return err
	}
	if model == "" {
		return fmt.Errorf(
			`model is missing; put model = "..." on the first line, one of %s`, suggest.List(models.Names()),
		)
	}
	if f.Settings.Model, err = f.findModel(model, variant, modelSource); err != nil {
		return err
	}
	f.Settings, err = f.Settings.Resolved()
	return err
}

func (f *File) findModel(name, variant, keptSource string) (*models.Setup, error) {
	if keptSource != "" {
		model, err := models.Parse(name, []byte(keptSource))
		if err != nil {
			return nil, err
		}
		return models.NewSetup(model, variant)
	}
	if strings.EqualFold(filepath.Ext(name), models.FileSuffix) {
		name = f.beside(name)
	}
	return models.Find(name, variant)
}

// beside returns a path that counts from the fit file's folder.
func (f *File) beside(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.Path), path)
}

func (f *File) readSettings(top *table) {
	s := &f.Settings
	s.Seed = 1
	if seed := top.get("seed"); seed.isSet() {
		whole, ok := seed.content.(int64)
		s.Seed = uint64(whole)
		if !ok || whole < 0 {
			seed.fail("a whole number, 0 or more")
		}
	}
	s.Subject = top.get("subject").text()
	s.Parameters = entries(top.get("parameters"), readParameter)
	s.Conditions = entries(top.get("conditions"), func(v value) []float64 { return list(v, value.number) })

	objective := top.get("objective").table()
	s.Objective = fitting.Objective{
		Kind:          objective.get("kind").text(),
		Outcomes:      list(objective.get("outcomes"), value.text),
		By:            list(objective.get("by"), value.text),
		Bins:          objective.get("bins").count(),
		Axis:          objective.get("axis").text(),
		Draw:          objective.get("draw").text(),
		Statistics:    list(objective.get("statistics"), value.text),
		B:             objective.get("b").optional(),
		Quantiles:     list(objective.get("quantiles"), value.number),
		Contaminant:   objective.get("contaminant").number(),
		LostAllowance: objective.get("lost_allowance").optional(),
		Weights:       objective.get("weights").text(),
	}
	objective.done()

	search := top.get("search").table()
	s.Search = fitting.Search{Preset: search.get("preset").text(), Noise: search.get("noise").text()}
	if stages := list(search.get("stage"), readStage); len(stages) > 0 {
		s.Search.Stages = stages
	}
	search.done()

	intervals := top.get("intervals").table()
	s.Intervals = fitting.Intervals{
		Method:    intervals.get("method").text(),
		Resamples: intervals.get("resamples").count(),
	}
	intervals.done()
	if s.Intervals.Resamples > 0 && s.Intervals.Method != fitting.Bootstrap {
		f.notes = append(f.notes, `intervals.resamples has no effect unless intervals.method = "bootstrap"`)
	}

	group := top.get("group").table()
	s.Group = fitting.Group{Method: group.get("method").text(), By: group.get("by").text()}
	s.Group.Correlated = group.get("correlated").flag()
	s.Covariates = entries(group.get("covariates"), func(v value) []string { return list(v, value.text) })
	s.Contrasts = entries(group.get("contrasts"), value.text)
	group.done()
}

func readParameter(v value) fitting.Parameter {
	switch {
	case is[string](v) && v.text() == "free":
		return fitting.Parameter{}
	case is[string](v) && v.text() != "" && strings.Trim(v.text(), "+-.0123456789") == "":
		*v.err = cmp.Or(*v.err, fmt.Errorf("%s is text; remove the quotes around %s", v.key, v.text()))
		return fitting.Parameter{}
	case is[string](v) && v.text() != "":
		return fitting.Parameter{SameAs: v.text()}
	case is[[]any](v):
		v.fail("a number, or bounds written as { min = 10, max = 300 }")
	case !is[map[string]any](v):
		return fitting.Parameter{Value: v.optional()}
	}
	t := v.table()
	defer t.done()
	p := fitting.Parameter{
		Min: t.get("min").optional(), Max: t.get("max").optional(), Start: t.get("start").optional(),
		By: fitting.Crossed(list(t.get("by"), value.text)...), SameAs: t.get("same_as").text(),
		Formula: t.get("formula").text(),
		Prior:   t.get("prior").text(), Shared: t.get("shared").flag(),
	}
	if p.SameAs != "" && len(t.content) > 1 {
		*v.err = cmp.Or(*v.err, fmt.Errorf("%s is tied by same_as, so its other keys belong on %s", v.key, p.SameAs))
	}
	return p
}

func readStage(v value) fitting.Stage {
	t := v.table()
	defer t.done()
	return fitting.Stage{
		Method: t.get("method").text(), Trials: t.get("trials").count(), Starts: t.get("starts").count(),
		Points:        t.get("points").count(),
		Values:        entries(t.get("values"), func(v value) []float64 { return list(v, value.number) }),
		MaxIterations: t.get("max_iterations").count(), Noise: t.get("noise").text(), Simplex: t.get("simplex").flag(),
		Coarse: t.get("coarse").flag(),
	}
}
