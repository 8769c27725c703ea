package scaffold

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
	"unicode"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/examples"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/internal/base/tomltext"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/models"
)

// Examples lists those that are built in.
func Examples() (names []string) {
	entries, _ := fs.ReadDir(examples.Files(), ".")
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func refuseExisting(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists, and is left as it is; choose another folder", path)
	}
	return nil
}

// WriteExample copies an example into a folder. It replaces no file.
func WriteExample(name, dir string) error {
	if !slices.Contains(Examples(), name) {
		return suggest.Unknown("example", name, Examples())
	}
	example, _ := fs.Sub(examples.Files(), name)
	entries, _ := fs.ReadDir(example, ".")
	for _, entry := range entries {
		if err := refuseExisting(filepath.Join(dir, entry.Name())); err != nil {
			return err
		}
	}
	return os.CopyFS(dir, example)
}

func quoted(text string) string { return tomltext.String(text) }

// comment keeps text from a data file on its one line of comment.
func comment(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

var (
	//go:embed fit.toml.tmpl
	fitSource   string
	fitTemplate = template.Must(
		template.New("fit").Funcs(template.FuncMap{
			"quoted": quoted, "key": tomltext.Key, "comment": comment, "list": suggest.List,
		}).Parse(fitSource),
	)
)

// WriteFitFile writes a commented fit file for a data file, and returns what was made of the data.
func WriteFitFile(data, model, variant, dir string) (*Inspection, error) {
	path := filepath.Join(dir, runfolder.FitFile)
	if err := refuseExisting(path); err != nil {
		return nil, err
	}
	seen, err := InspectData([]string{data}, model, variant)
	switch {
	case err == nil:
	case !strings.Contains(err.Error(), " data."):
		return nil, err
	case model == "":
		return nil, needsModel(err)
	default: // its cure is a key, which needs a file to go in
		seen = &Inspection{Survey: &datasets.Survey{}, Model: model, Variant: variant, Problem: err.Error()}
	}
	header := seen.header()
	if slices.Contains(header, "column_1") && seen.Model == "" { // a file without names
		return nil, needsModel(fmt.Errorf("%s: %s", data, strings.Join(seen.Notes, "; ")))
	}
	if seen.Model == "" {
		return nil, fmt.Errorf(
			"%s: its columns (%s) are not those of any model; choose one with --model (%s), "+
				"and then name the columns in the fit file",
			data, suggest.List(header), suggest.List(models.Names()),
		)
	}
	fit, err := bareFit(cmp.Or(model, seen.Model), seen.Variant)
	if err != nil {
		return nil, err
	}
	seen.Variant = fit.Settings.Model.Variant.Name
	draft := draft{
		Inspection: seen,
		Entry:      fit.Settings.Model,
		Path:       relative(dir, data),
		Header:     header,
		Response:   fit.Settings.Objective.Outcomes[0],
	}
	draft.Keys = cmp.Or(seen.reading, &reading{})
	if draft.Subject = seen.Subject(); draft.Subject != "" {
		guess := fmt.Sprintf("The subjects are in %q, and each is fitted apart.", draft.Subject)
		seen.Guessed = append(seen.Guessed, guess)
	}
	if !hasDistribution(fit.Settings.Model) {
		draft.Statistics = fit.Settings.Objective.Statistics
	}
	draft.ModelKey = seen.Model
	if strings.EqualFold(filepath.Ext(model), models.FileSuffix) {
		draft.ModelKey = relative(dir, model)
	}
	draft.Wanted = draft.wanted(fit.Settings.Columns())
	for _, v := range draft.Entry.Variants {
		draft.Variants = append(draft.Variants, v.Name)
	}
	for _, p := range draft.Entry.Parameters {
		if slices.Contains(draft.Entry.Variant.Free, p.Name) {
			draft.Free = append(draft.Free, p)
		}
	}
	seen.Unused = slices.DeleteFunc(slices.Clone(header), func(name string) bool {
		isRead := seen.Data != nil && !slices.Contains(seen.Data.Files[0].Unread, name)
		return isRead || name == draft.Subject ||
			slices.ContainsFunc(draft.Wanted, func(c column) bool { return c.Header == name })
	})
	return seen, draft.save(path)
}

// needsModel is the error for a file from which no model can be guessed until a key says how to read it.
func needsModel(cause error) error {
	return fmt.Errorf(
		"%w. No model can be guessed until then; to get a fit file for that key, choose one with --model (%s)",
		cause, suggest.List(models.Names()),
	)
}

// save writes the fit file, with a note of whatever would stop its fit.
func (d draft) save(path string) error {
	var text bytes.Buffer
	if err := cmp.Or(fitTemplate.Execute(&text, d), os.MkdirAll(filepath.Dir(path), 0o755)); err != nil {
		return err
	}
	if d.Problem == "" {
		var err error
		if d.Warnings, err = rehearse(path, text.Bytes()); err != nil {
			d.Problem = err.Error()
			return d.save(path)
		}
	}
	return files.Write(path, files.Public, text.Bytes())
}

func rehearse(path string, source []byte) (warnings []string, err error) {
	file, err := fitfile.Parse(path, source)
	if err != nil {
		return nil, err
	}
	trials, report, err := file.Load(nil)
	if err != nil {
		return nil, err
	}
	_, err = fitting.Forecast(trials, file.Settings, nil)
	return report.Warnings, err
}

// hasDistribution reports whether a likelihood can be fitted: to one or two responses that vary by chance.
func hasDistribution(model *models.Setup) bool {
	var trial models.Batch
	values, _ := model.Values(nil)
	model.Prepare(&trial, values, nil, 1)
	plan, err := model.Plan(&trial)
	return err == nil && !plan.NoiseFree && len(model.Responses()) <= 2
}

// A draft is what the template of a fit file is filled from.
type draft struct {
	*Inspection
	Entry                             *models.Setup
	ModelKey, Path, Subject, Response string
	Header, Variants, Statistics      []string
	Keys                              *reading
	Wanted                            []column
	Free                              []models.Parameter
}

type column struct {
	Name, Header, Unit string
	IsNeeded           bool
}

// wanted lists the columns that a new fit file names: those that were found or are ignored, and those that it needs.
func (d *draft) wanted(wants []datasets.Want) (all []column) {
	var names []string
	for _, want := range wants {
		if _, isFound := d.Keys.columns[want.Name]; isFound || want.Required && d.Header != nil {
			all = append(all, column{Name: want.Name, IsNeeded: want.Required})
		}
		names = append(names, want.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(d.Keys.columns)) {
		if !slices.Contains(names, name) { // it stands in for one of them
			all = append(all, column{Name: name})
		}
	}
	for i, c := range all {
		all[i].Header = d.Keys.columns[c.Name]
		if d.Data != nil {
			all[i].Unit = d.Data.Files[0].Units[c.Name]
		}
	}
	return all
}

// relative returns a path as a fit file in dir would name it.
func relative(dir, path string) string {
	from, fromErr := filepath.Abs(dir)
	to, toErr := filepath.Abs(path)
	if inside, err := filepath.Rel(from, to); cmp.Or(fromErr, toErr, err) == nil && !filepath.IsAbs(path) {
		return filepath.ToSlash(inside)
	}
	return filepath.ToSlash(cmp.Or(to, path))
}
