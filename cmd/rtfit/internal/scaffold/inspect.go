// Package scaffold takes a user from a data file to a fit file.
package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/models"
)

// An Inspection is what rtfit makes of a file.
type Inspection struct {
	File string `json:"file"`
	*datasets.Survey
	// MoreFiles has the survey of each file after the first, or why it has none.
	MoreFiles []*Inspection `json:"more_files,omitempty"`
	// Model is the one whose columns the file has, if any; the rest is how a fit of it would read them.
	Model    string               `json:"model,omitempty"`
	Variant  string               `json:"variant,omitempty"`
	Others   []string             `json:"other_models,omitempty"` // that know as many of the columns
	Unused   []string             `json:"-"`                      // the columns that a new fit file does not read
	Problem  string               `json:"problem,omitempty"`      // at which a fit would stop
	Data     *datasets.LoadReport `json:"data,omitempty"`
	Hash     string               `json:"hash,omitempty"`
	Subjects map[string]int       `json:"subjects,omitempty"` // their trials
	Cells    []fitting.Row        `json:"cells,omitempty"`
	// Guessed says in words what was not read off the columns' names.
	Guessed  []string `json:"guessed,omitempty"`
	Warnings []string `json:"-"` // that a fit of a new fit file would give

	reading *reading
}

func bareFit(model, variant string, lines ...string) (*fitfile.File, error) {
	head := fmt.Sprintf("model = %s\nvariant = %s\n", quoted(model), quoted(variant))
	return fitfile.Parse("the fit", []byte(head+strings.Join(lines, "\n")))
}

// InspectData surveys a data file, and reads it as the given model would, or else as the one that
// recognises most of its columns.
func InspectData(patterns []string, model, variant string) (*Inspection, error) {
	names := []string{model}
	if model == "" {
		names = models.Names()
	} else if _, err := models.Find(model, variant); err != nil {
		return nil, err
	}
	var candidates []*fitfile.File
	var wants []datasets.Want
	for _, name := range names {
		if file, err := bareFit(name, variant); err == nil {
			candidates = append(candidates, file)
			wants = append(wants, file.Settings.Columns()...)
		}
	}
	paths, err := datasets.Expand(patterns)
	if err != nil {
		return nil, err
	}
	// Events are called left and right, as the cells of many a row of trials are.
	isNoHint := func(w datasets.Want) bool { return !w.Required || w.IsEvents }
	seen, err := surveyAll(paths, slices.DeleteFunc(wants, isNoHint))
	if err != nil {
		return nil, err
	}
	var readings []*reading
	for _, file := range candidates {
		readings = append(readings, readingOf(file, seen.Survey))
	}
	best, others := choose(readings)
	if model != "" && readings != nil {
		best, others = readings[0], nil
	}
	if best == nil {
		return seen, nil
	}
	name := cmp.Or(model, best.fit.Settings.Model.Name)
	if variant == "" {
		best = readingOf(suited(best.fit, name, seen.Survey), seen.Survey)
	}
	seen.reading, seen.Others, seen.Guessed = best, others, best.guessed
	if l := layoutOf(seen.Survey); l.name != "" {
		seen.Guessed = append([]string{"The columns are those of " + l.name + "."}, seen.Guessed...)
	}
	file, err := best.withGuesses(name)
	if err != nil {
		return nil, err
	}
	if err := seen.read(file, patterns); err != nil {
		seen.Problem = err.Error()
	}
	return seen, nil
}

// optional returns one want of each name, none of which is needed.
func optional(wants []datasets.Want) (all []datasets.Want) {
	for _, want := range wants {
		if !slices.ContainsFunc(all, func(w datasets.Want) bool { return w.Name == want.Name }) {
			all = append(all, datasets.Want{Name: want.Name})
		}
	}
	return all
}

// surveyAll returns the survey of the first file that can be read, with those of the others.
func surveyAll(paths []string, wants []datasets.Want) (*Inspection, error) {
	var all []*Inspection
	var problems []error
	for _, path := range paths {
		survey, err := datasets.Look(path, datasets.Options{}, wants)
		all = append(all, &Inspection{File: path, Survey: survey})
		if err != nil {
			problems = append(problems, err)
			all[len(all)-1].Problem = err.Error()
		}
	}
	first := slices.IndexFunc(all, func(seen *Inspection) bool { return seen.Survey != nil })
	if first < 0 {
		// A load tells once what the files have in common.
		_, _, err := datasets.Load(datasets.Options{Files: paths}, optional(wants))
		return nil, cmp.Or(err, errors.Join(problems...))
	}
	all[first].MoreFiles = slices.Concat(all[:first], all[first+1:])
	return all[first], nil
}

// suited returns the variant that is made for a condition in the data, or else the first; or the one that
// replaces it.
func suited(file *fitfile.File, key string, survey *datasets.Survey) *fitfile.File {
	model := file.Settings.Model
	isInData := func(v models.Variant) bool {
		return v.Responses == nil && slices.ContainsFunc(model.Conditions, func(c models.Condition) bool {
			_, made := v.Values[c.Name]
			return made && math.IsNaN(c.Default) && survey.Find(datasets.Want{Name: c.Name, Aliases: c.Aliases}) != ""
		})
	}
	name := model.Variant.Name
	if i := slices.IndexFunc(model.Variants, isInData); i >= 0 {
		name = model.Variants[i].Name
	}
	if model.Name == "later" && survey.Find(datasets.Want{Name: "probability"}) == "" && key == model.Name {
		name = "plain" // its first variant has a parameter that only probabilities determine
	}
	for _, v := range model.Variants {
		if v.Replaces == name {
			name = v.Name
		}
	}
	better, err := bareFit(key, name)
	if err != nil {
		return file
	}
	return better
}

// InspectFit reads the data as a fit file says.
func InspectFit(file *fitfile.File, dataFiles []string) (*Inspection, error) {
	seen := &Inspection{File: file.Path}
	return seen, seen.read(file, dataFiles)
}

func (seen *Inspection) read(file *fitfile.File, dataFiles []string) error {
	seen.Model, seen.Variant = file.Settings.Model.Name, file.Settings.Model.Variant.Name
	table, account, err := file.Load(dataFiles)
	if err != nil {
		return err
	}
	seen.Data, seen.Hash = account, table.Hash()
	if subject := table.Column(file.Settings.Subject); subject != nil {
		seen.Subjects = map[string]int{}
		for row := range table.Rows() {
			seen.Subjects[subject.Text(row)]++
		}
	}
	if !file.Settings.FromSummaries {
		seen.Cells, err = fitting.Describe(table, file.Settings)
	}
	return err
}
