// Package scaffold takes a user from a data file to a fit file.
package scaffold

import (
	"errors"
	"fmt"
	"math"
	"slices"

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
}

func bareFit(model, variant string) (*fitfile.File, error) {
	return fitfile.Parse("the fit", fmt.Appendf(nil, "model = %s\nvariant = %s", quoted(model), quoted(variant)))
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
	seen, err := surveyAll(paths, slices.DeleteFunc(wants, func(w datasets.Want) bool { return !w.Required }))
	if err != nil {
		return nil, err
	}
	survey := seen.Survey
	var best *fitfile.File
	most := 0
	slices.SortStableFunc(candidates, func(a, b *fitfile.File) int { return precedence(a) - precedence(b) })
	for _, file := range candidates {
		switch found := recognised(survey, file.Settings.Columns()); {
		case found > most || model != "":
			best, most, seen.Others = file, found, nil
		case found == most && found > 0:
			seen.Others = append(seen.Others, file.Settings.Model.Name)
		}
	}
	if best != nil {
		if variant == "" {
			best = suited(best, survey)
		}
		if err := seen.read(best, patterns); err != nil {
			seen.Problem = err.Error()
		}
	}
	return seen, nil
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
		return nil, errors.Join(problems...)
	}
	all[first].MoreFiles = slices.Concat(all[:first], all[first+1:])
	return all[first], nil
}

// precedence settles a tie: a model in Go comes first, and then the commonest of the standard ones.
func precedence(file *fitfile.File) int {
	switch model := file.Settings.Model; {
	case model.Source == "":
		return 0
	case model.Name == "diffusion":
		return 1
	}
	return 2
}

// suited returns the variant that is made for a condition in the data, or else the first; or the one that
// replaces it.
func suited(file *fitfile.File, survey *datasets.Survey) *fitfile.File {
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
	for _, v := range model.Variants {
		if v.Replaces == name {
			name = v.Name
		}
	}
	better, err := bareFit(model.Name, name)
	if err != nil || better.Settings.Model.Source != model.Source {
		return file
	}
	return better
}

// recognised counts the wanted columns that a file has, or is 0 if it lacks a needed one.
func recognised(survey *datasets.Survey, wants []datasets.Want) (count int) {
	for _, want := range wants {
		switch found := survey.Find(want) != ""; {
		case found && want.Required:
			count += 10
		case found:
			count++
		case want.Required:
			return 0
		}
	}
	return count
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
