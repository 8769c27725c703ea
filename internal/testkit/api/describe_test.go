package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"testing"
)

const definitions = `
	type Stage struct{ Trials int }
	type Report struct { Stage; Loss float64 }
	func (r Report) Best(n int) *Stage { return nil }
	type Pool interface{ Close() error }
`

const functions = `
	const Grid = "grid"
	func Fit(pool Pool, stages ...Stage) (r Report) { return r }
`

const aliases = `
	import "inner"
	type Stage = inner.Stage
	type Report = inner.Report
	type Pool = inner.Pool
	type Added = inner.Stage
`

type only struct{ *types.Package }

func (o only) Import(string) (*types.Package, error) { return o.Package, nil }

func compile(t *testing.T, path, source string, imported *types.Package) *types.Package {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, "package "+path[strings.LastIndex(path, "/")+1:]+source, 0)
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := (&types.Config{Importer: only{imported}}).Check(module+path, files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

func TestABreakIsSeenThroughAnAlias(t *testing.T) {
	released := describe([]*types.Package{compile(t, "fitting", definitions+functions, nil)}, nil)
	for name, c := range map[string]struct {
		old, with string
		lost      []string
	}{
		"a type is only moved":   {},
		"a field is added":       {"Loss float64", "Loss, Error float64", nil},
		"an argument is renamed": {"n int", "count int", nil},
		"a field is removed":     {"; Loss float64", "", []string{"field fitting.Report.Loss float64"}},
		"a field changes type": {"Trials int", "Trials int64", []string{
			"field fitting.Stage.Trials int", "promoted field fitting.Report.Trials int",
		}},
		"a method is removed": {"Best", "best", []string{"method fitting.Report.Best(int) (*fitting.Stage)"}},
		"a method needs a pointer": {
			"func (r R", "func (r *R", []string{"method fitting.Report.Best(int) (*fitting.Stage)"},
		},
		"a slice is added": {
			"Loss float64", "Loss float64; x []int", []string{"type fitting.Report is comparable"},
		},
		"an interface grows": {
			"Close() error", "Close() error; Open()", []string{"type fitting.Pool is interface{Close() (error)}"},
		},
		"a constant changes": {`"grid"`, `"mesh"`, []string{`const fitting.Grid = "grid"`}},
		"a function changes": {
			"...Stage", "[]Stage", []string{"func fitting.Fit(fitting.Pool, ...fitting.Stage) (fitting.Report)"},
		},
	} {
		inner := compile(t, "fitting/internal/inner", strings.Replace(definitions, c.old, c.with, 1), nil)
		public := compile(t, "fitting", aliases+strings.Replace(functions, c.old, c.with, 1), inner)
		if lost := missing([]*types.Package{public}, released); !slices.Equal(lost, c.lost) {
			t.Errorf("%s: got %q, want %q", name, lost, c.lost)
		}
	}
}
