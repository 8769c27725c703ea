package scaffold

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/tomltext"
	"github.com/rtfit/rtfit/internal/link/fitfile"
)

// A layout is the set of columns by which another package's files are known.
type layout struct {
	name    string
	columns []string
	missing []string // its codes for no value
}

var layouts = []layout{
	{"BEESTS", []string{"ss_presented", "inhibited", "ssd", "rt"}, []string{"-999"}},
	{"EMC2", []string{"subjects", "S", "R", "rt"}, []string{"Inf", "+Inf"}},
	{"hBayesDM", []string{"subjID", "choice", "RT"}, nil},
	{"HDDM", []string{"subj_idx", "response", "rt"}, []string{"-999", "999"}},
	{"HSSM", []string{"participant_id", "response", "rt"}, []string{"-999"}},
	{"rtdists", []string{"id", "response", "rt"}, nil},
	{"HDDM, HSSM or rtdists", []string{"response", "rt"}, []string{"-999"}},
}

func layoutOf(survey *datasets.Survey) layout {
	lacks := func(name string) bool { return survey.Find(datasets.Want{Name: name}) == "" }
	for _, l := range layouts {
		if !slices.ContainsFunc(l.columns, lacks) {
			return l
		}
	}
	return layout{}
}

// codesIn returns those of the layout's codes that a column has, as a fit file lists them.
func (l layout) codesIn(c datasets.Surveyed) (codes []string) {
	for _, code := range l.missing {
		// 999 is a code only among seconds.
		isEnd := c.Numbers > 0 && (fmt.Sprint(*c.Min) == code || fmt.Sprint(*c.Max) == code && *c.Mean < *c.Max/10)
		if isEnd {
			codes = append(codes, code)
		} else if slices.Contains(c.Levels, code) {
			codes = append(codes, tomltext.String(code))
		}
	}
	return codes
}

// A reading is how one model would read a file.
type reading struct {
	fit *fitfile.File
	// The values of the keys under [data], by the model's names, as TOML. An ignored column is named "".
	Derive, Levels, Missing map[string]string
	columns                 map[string]string
	guessed                 []string // in words
	// required and optional count the file's columns that the model knows. Both are 0 if it lacks a needed one.
	required, optional int
}

func readingOf(fit *fitfile.File, survey *datasets.Survey) *reading {
	r := &reading{
		fit: fit, Derive: map[string]string{}, Levels: map[string]string{}, Missing: map[string]string{},
		columns: map[string]string{},
	}
	wants := fit.Settings.Columns()
	for _, want := range wants {
		r.find(want, survey)
	}
	for _, want := range wants {
		if want.IsMainChoice && r.columns[want.Name] == "" {
			r.guessChoice(want, survey)
		}
	}
	if slices.ContainsFunc(wants, func(w datasets.Want) bool { return w.Required && r.columns[w.Name] == "" }) {
		r.required, r.optional = 0, 0
	}
	return r
}

func (r *reading) say(format string, args ...any) {
	r.guessed = append(r.guessed, fmt.Sprintf(format, args...))
}

// find takes the column that has a want's name.
func (r *reading) find(want datasets.Want, survey *datasets.Survey) {
	name := survey.Find(want)
	i := slices.IndexFunc(survey.Columns, func(c datasets.Surveyed) bool { return c.Name == name })
	if name == "" || survey.Columns[i].Numbers+survey.Columns[i].Texts == 0 && !want.Required {
		return
	}
	c := survey.Columns[i]
	if want.Name == "strength" && layoutOf(survey).name == "rtdists" && c.Numbers > 0 && *c.Max > 1 {
		r.columns[want.Name] = ""
		r.say("%q numbers the stimuli in such files, so it is not read as a factor of the drift.", name)
		return
	}
	r.columns[want.Name] = name
	if want.Required {
		r.required++
	} else {
		r.optional++
	}
	guess := survey.GuessLevels(want, name)
	if guess != nil && want.Role == datasets.Condition && guess.Levels == nil && isZeroAndOne(c, want) {
		guess.Levels = map[string]float64{"0": -1, "1": 1}
	}
	if guess != nil && guess.Levels != nil && guess.IsPlain {
		r.adopt(guess)
	} else if codes := layoutOf(survey).codesIn(c); codes != nil {
		r.Missing[want.Name] = "[" + strings.Join(codes, ", ") + "]"
		r.say("In %q, %s means no value.", name, strings.Join(codes, " or "))
	}
}

// isZeroAndOne reports whether a column has only false and true, where the model has -1 and 1.
func isZeroAndOne(c datasets.Surveyed, want datasets.Want) bool {
	return slices.Contains(want.Levels, -1) && (c.Numbers == 0 || *c.Min == 0 && *c.Max == 1)
}

func (r *reading) guessChoice(want datasets.Want, survey *datasets.Survey) {
	taken := append(slices.Collect(maps.Values(r.columns)), survey.Subject())
	guess := survey.GuessChoice(want, taken)
	if guess == nil {
		return
	}
	r.optional++
	if guess.Derive != "" {
		r.Derive[guess.Name] = tomltext.String(guess.Derive)
		r.say("The choice %s is %s.", guess.Name, guess.Derive)
		return
	}
	r.columns[guess.Name] = guess.Column
	r.say("The choice %s is in %q.", guess.Name, guess.Column)
	if guess.MayBeSide {
		r.say("That is taken for accuracy. If it is the side that was chosen, let the drift vary by the stimulus.")
	}
	r.adopt(guess)
}

func (r *reading) adopt(guess *datasets.Guess) {
	if guess.Levels != nil {
		r.Levels[guess.Name] = tomltext.Numbers(guess.Levels)
		r.say("The values of %q stand for %s as %s.", guess.Column, guess.Name, r.Levels[guess.Name])
	}
	if guess.Missing != nil {
		r.Missing[guess.Name] = guess.MissingCodes()
		r.say("In %q, %s means no value.", guess.Column, strings.Join(guess.Missing, " or "))
	}
}

// withGuesses returns the bare fit, with the keys that the guesses amount to.
func (r *reading) withGuesses(model string) (*fitfile.File, error) {
	columns := map[string]string{}
	for name, header := range r.columns {
		columns[name] = quoted(header)
	}
	var lines []string
	for key, table := range map[string]map[string]string{
		"columns": columns, "derive": r.Derive, "levels": r.Levels, "missing": r.Missing,
	} {
		for name, value := range table {
			lines = append(lines, fmt.Sprintf("data.%s.%s = %s", key, tomltext.Key(name), value))
		}
	}
	return bareFit(model, r.fit.Settings.Model.Variant.Name, lines...)
}

// isField reports whether the model is a heavy one, made for a particular task.
func (r *reading) isField() bool {
	for _, c := range r.fit.Settings.Model.Conditions {
		if c.InSites {
			return true
		}
	}
	return false
}

// usualOrder settles a tie between models that know as many of the columns: the lightest for each task is first.
var usualOrder = []string{"later", "stop-race", "dmc", "diffusion", "lba", "integrators", "bottleneck"}

// choose returns the reading that knows most columns, and those that know as many. A field comes into question
// only where the other models know nothing but the RT.
func choose(all []*reading) (best *reading, others []string) {
	all = slices.DeleteFunc(slices.Clone(all), func(r *reading) bool { return r.required == 0 })
	if slices.ContainsFunc(all, func(r *reading) bool { return !r.isField() && r.required+r.optional > 1 }) {
		all = slices.DeleteFunc(all, (*reading).isField)
	}
	// A model that needs a column knows it better than one that can do without.
	knows := func(r *reading) int { return 10*r.required + r.optional }
	rank := func(r *reading) int {
		model := r.fit.Settings.Model
		if model.Name == "bottleneck" && strings.EqualFold(r.columns["srt"], "rt1") { // two tasks, not eye and hand
			return -1
		}
		if i := slices.Index(usualOrder, model.Name); i >= 0 {
			return i
		}
		return len(usualOrder)
	}
	slices.SortStableFunc(all, func(a, b *reading) int {
		if knows(a) != knows(b) {
			return knows(b) - knows(a)
		}
		return rank(a) - rank(b)
	})
	if len(all) == 0 {
		return nil, nil
	}
	for _, r := range all[1:] {
		if knows(r) == knows(all[0]) {
			others = append(others, r.fit.Settings.Model.Name)
		}
	}
	return all[0], others
}
