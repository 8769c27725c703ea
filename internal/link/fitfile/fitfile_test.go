package fitfile

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestAFitFileFromWindows(t *testing.T) {
	for source, want := range map[string][]string{
		`file = "data\new\trials.csv"`:              {"data/new/trials.csv"},
		`file = 'C:\Users\j.csv'`:                   {"C:/Users/j.csv"},
		"file = [\"a\\\\b.csv\",\r\n \"c\\u.csv\"]": {"a/b.csv", "c/u.csv"},
	} {
		file, err := Parse(
			"fit.toml", []byte("\ufeffmodel = 'integrators'\r\n[data]\r\ndelimiter = \"\\t\"\r\n"+source+"\r\n"),
		)
		if err != nil || !slices.Equal(file.Data.Files, want) || file.Data.Delimiter != "\t" {
			t.Errorf("%s gives %+v, %v", source, file, err)
		}
	}
}

func TestAPairIsARangeOnlyWhereRowsAreSelected(t *testing.T) {
	file, err := Parse(
		"fit.toml",
		[]byte(
			"model = 'integrators'\n[data]\nmissing = [-9, 999]\nkeep = { srt = [120, 350], "+
				"day = { values = [1, 3] } }",
		),
	)
	if err != nil {
		t.Fatal(err)
	}
	if d := file.Data; d.Missing[""].IsRange || d.Keep["day"].IsRange || !d.Keep["srt"].IsRange ||
		d.Keep["srt"].Max != 350 {
		t.Errorf("got %+v", d)
	}
}

func TestEveryRecipeAndExampleIsValid(t *testing.T) {
	recipes, _ := filepath.Glob("../../../docs/recipes/*.toml")
	examples, _ := filepath.Glob("../../../examples/*/fit.toml")
	for _, path := range slices.Concat(recipes, examples) {
		if _, err := Read(path); err != nil && !strings.Contains(path, "later") {
			t.Error(err)
		}
	}
	if len(recipes) == 0 || len(examples) == 0 {
		t.Error("none were found")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(
		"model = 'integrators'\n[data]\nfile = 'a'\nkeep = { srt = [1, 2] }\n[parameters]\ntau = { min = 10, " +
			"by = 'x' }\nt0 = 'tau'\n[[search.stage]]\nmethod = 'grid'\nvalues.tau = [20]",
	)
	f.Fuzz(func(t *testing.T, source string) {
		if file, err := Parse("fit.toml", []byte(source)); err != nil &&
			!strings.HasPrefix(err.Error(), "fit.toml") || err == nil && len(file.Settings.Columns()) == 0 {
			t.Errorf("got %v", err)
		}
	})
}
