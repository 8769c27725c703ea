package models

import (
	"cmp"
	"embed"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/models/internal/equations"
)

// FileSuffix ends the name of a model file.
const FileSuffix = ".model"

// Parse compiles a model that is written as equations; docs/model-files.md has the language. The
// model takes its name from the last part of path, which is not opened. An error gives the line, the
// column and the likely cure.
func Parse(path string, source []byte) (Model, error) {
	text := files.Text(source)
	compiled, err := equations.New(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	spec := specOf(compiled.File)
	spec.Name, spec.Source = nameFrom(path), text
	spec.Title = cmp.Or(spec.Title, "The model in "+spec.Name+FileSuffix)
	return fileModel{builtIn{spec, compiled.Simulate, compiled.Plan, compiled.Trace}, compiled}, nil
}

// A fileModel can take parameters that vary from trial to trial.
type fileModel struct {
	builtIn
	compiled *equations.Model
}

func readFile(path string) (Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w; `rtfit models diffusion --source` prints a model file to start from", err)
	}
	defer file.Close()
	source, err := io.ReadAll(io.LimitReader(file, 4*equations.MaxSourceBytes))
	if err != nil {
		return nil, err
	}
	return Parse(path, source)
}

var notInName = regexp.MustCompile(`[^a-z0-9_-]+`)

func nameFrom(path string) string {
	name := strings.TrimSuffix(strings.ToLower(filepath.Base(path)), FileSuffix)
	name = strings.Trim(notInName.ReplaceAllString(name, "-"), "-")
	if !validModelName.MatchString(name) {
		return strings.TrimSuffix("model-"+name, "-")
	}
	return name
}

func specOf(f *equations.File) Spec {
	spec := Spec{Title: f.Title, Citation: f.Citation, Version: equations.Version, Step: f.Step, Plot: f.Plot}
	var ranged []string
	for _, d := range f.Parameters {
		// One without a range can still be freed, and then ranges about as far as its own size.
		reach := cmp.Or(math.Abs(*d.Default), 1)
		p := Parameter{
			Name:    d.Name,
			Unit:    d.Unit,
			Meaning: d.Meaning,
			Default: *d.Default,
			Bounds:  span(*d.Default-reach, *d.Default+reach),
		}
		if d.Range != nil {
			p.Bounds = span(d.Range[0], d.Range[1])
			ranged = append(ranged, d.Name)
		}
		if d.Name == f.Omissions() {
			p.Limits = span(0, 1)
		}
		spec.Parameters = append(spec.Parameters, p)
	}
	for _, d := range f.Conditions {
		c := conditionOf(d)
		c.OnlyTeaches = f.OnlyTeaches(d.Name)
		spec.Conditions = append(spec.Conditions, c)
	}
	spec.Carried, spec.Teachers = f.Carried(), f.Teachers()
	for _, d := range f.Timelines {
		spec.Timelines = append(spec.Timelines, TimelineSpec{conditionOf(d), d.Role == equations.Series})
	}
	kinds := map[equations.Role]Kind{equations.Response: Response, equations.Measure: Measure, equations.Choice: Choice}
	for _, d := range f.Outcomes {
		spec.Outcomes = append(spec.Outcomes, Outcome{
			Name:    d.Name,
			Unit:    d.Unit,
			Meaning: d.Meaning,
			Aliases: d.Aliases,
			Kind:    kinds[d.Role],
			Levels:  f.LevelsOf(d),
		})
		if d.Circle != nil {
			spec.Outcomes[len(spec.Outcomes)-1].Circle = span(d.Circle[0], d.Circle[1])
		}
	}
	if f.Variants == nil {
		spec.Variants = []Variant{{Name: "default", Meaning: "the parameters with a range are free", Free: ranged}}
	}
	for _, v := range f.Variants {
		free := slices.DeleteFunc(slices.Concat(ranged, v.Freed), func(name string) bool {
			_, fixed := v.Fixed[name]
			return fixed
		})
		spec.Variants = append(spec.Variants, Variant{Name: v.Name, Meaning: v.Meaning, Free: free, Values: v.Fixed})
	}
	for _, d := range f.Conditions {
		for i := 0; d.Baseline && i < len(spec.Variants); i++ {
			spec.Variants[i].Needs = append(spec.Variants[i].Needs, d.Name)
		}
	}
	if f.Plot == "inhibition" {
		spec.Derived = saccadeModel.spec.Derived
		spec.Statistics = saccadeModel.spec.Statistics
	}
	return spec
}

func conditionOf(d *equations.Declaration) Condition {
	c := Condition{
		Name:     d.Name,
		Unit:     d.Unit,
		Meaning:  d.Meaning,
		Aliases:  d.Aliases,
		Levels:   d.Levels,
		Binned:   d.Levels == nil,
		Baseline: d.Baseline,
	}
	if d.Range != nil {
		c.Limits = span(max(d.Range[0], -math.MaxFloat64), min(d.Range[1], math.MaxFloat64))
	}
	c.Required, c.Default = d.Default == nil, d.Usual()
	return c
}

// A few trials at the defaults show whether a model is on the right scale of time.
const (
	remarkTrials = 64
	// leastStepsATrial are fewer than a model in the right unit would take.
	leastStepsATrial = 3
)

// Remarks lists what a user should know of how a model file is simulated. Other models have none.
func (s *Setup) Remarks() (remarks []string) {
	file, is := s.base().Model.(fileModel)
	if !is {
		return nil
	}
	remarks = slices.Clone(file.compiled.Remarks())
	if err := simd.Refusal(); err != nil {
		remarks = append(
			remarks,
			fmt.Sprintf(
				"This system refuses executable memory (%v), so the model is interpreted: "+
					"the same numbers, but many times more slowly.",
				err,
			),
		)
	}
	// A time that the data must give, such as an interrogation's lag, has no default by which to judge.
	if slices.ContainsFunc(file.spec.Conditions, func(c Condition) bool { return c.Required && c.Unit != "" }) &&
		file.compiled.TestsTime() {
		return remarks
	}
	var batch Batch
	values, _ := s.base().Values(nil)
	s.base().Prepare(&batch, values, nil, 1)
	for batch.First = 0; batch.First < remarkTrials; batch.First++ {
		if trace, err := file.Trace(&batch); err != nil || len(trace.Times) > leastStepsATrial+1 {
			return remarks
		}
	}
	return append(
		remarks,
		fmt.Sprintf(
			"At its defaults, every trial ends within %d steps. If its rates are per second, add the line: time s",
			leastStepsATrial,
		),
	)
}

//go:embed internal/standard/*.model
var standardFiles embed.FS

// standard has the models that ship as model files. Each is compiled when it is first asked for.
var standard = func() map[string]func() (Model, error) {
	all := map[string]func() (Model, error){}
	paths, _ := fs.Glob(standardFiles, "internal/standard/*")
	for _, path := range paths {
		all[nameFrom(path)] = sync.OnceValues(func() (Model, error) {
			source, _ := standardFiles.ReadFile(path)
			return Parse(path, source)
		})
	}
	return all
}()
