package fitfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTheOrderOfLevelsIsReadAndWhatMissesIsNamed(t *testing.T) {
	const head = "model = 'later'\nvariant = 'plain'\nparameters.mu.by = 'cue'\n"
	text := rows("rt,Cue", func(i int, rt float64) string { return fmt.Sprint(rt, ",", []string{"b", "1", "é"}[i%3]) })
	typed := `{"rtfit_table":1,"name":"flanker","columns":[{"name":"rt","numbers":[` +
		strings.Repeat("301,312,323,", 20) + `334]},{"name":"cue","levels":["unused","b","a"],"texts":[` +
		strings.Repeat(`"a","b",`, 30) + `"a"]}]}`
	for _, c := range []struct {
		data, key, name, warning string
		want                     []string
	}{
		{text, `cue = ["e\u0301", 1.0, "b", "b"]`, "trials.csv", "", []string{"é", "1", "b"}},
		{text, `cue = ["b", "c"]`, "trials.csv", "data.order.cue: no trial has c", []string{"b"}},
		{text, `side = ["l"]`, "trials.csv", "nothing differs by the levels of side", nil},
		{typed, "", "flanker", "", []string{"b", "a"}},
		{typed, `cue = ["a"]`, "flanker", "", []string{"a"}},
	} {
		_, table, report, err := loadText(t.TempDir(), head+"data.order = {"+c.key+"}", c.data)
		if err != nil {
			t.Fatal(err)
		}
		said := strings.Join(report.Warnings, "\n")
		if got := table.Selection.Order["cue"]; !slices.Equal(got, c.want) || report.Files[0].Name != c.name ||
			!strings.Contains(said, c.warning) || (said == "") != (c.warning == "") {
			t.Errorf("%s gives the order %q of %s, and says %q", c.key, got, report.Files[0].Name, said)
		}
	}
}

func TestNewRowsAreReadAsTheFittedOnesWere(t *testing.T) {
	const fit = `model = 'integrators'
parameters.tau.by = 'cell'
data.subject = 'who'
data.units = { soa = 's' }
data.columns = { soa = 'Lag', who = 'Monkey' }
data.derive = { cell = "side + '_x'", side = "lower(Side)", rrt = "srt + extra" }
data.keep = { srt = [100, 900] }
`
	dir := t.TempDir()
	data := rows("srt,extra,Lag,Side,Monkey", func(i int, rt float64) string {
		return fmt.Sprint(rt, ",20,", 0.1*float64(i%4), ",", either(i%2 == 0, "L", "R"), ",j")
	})
	file, _, report, err := loadText(dir, fit, data)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "new.csv")
	for rows, want := range map[string]string{
		"Lag,Side\n0.25,R\n":          "[250] r_x false",
		"Lag,Side,Monkey\n0.5,L,j\n":  "[500] l_x true",
		"Lag,Side\n0.25,R\n,L\n0,L\n": "give every row all its conditions",
	} {
		if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
			t.Fatal(err)
		}
		table, err := file.LoadNewRows(path, report.Files[0])
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%v %s %t", table.Values("soa"), table.Column("cell").Text(0), table.Column("who") != nil)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, not %s", rows, got, want)
		}
	}
}
