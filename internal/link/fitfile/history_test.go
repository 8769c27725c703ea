package fitfile

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// tally adds up the gains of a block, so what a row has been taught can be read off it.
const tally = `parameter mu = 400 ms
parameter weight = 1
condition gain
response rt ms
carry total = 0
next total = total + weight*gain
rt = normal(mu + total/100, 60)`

func loadBeside(t *testing.T, fit, data string, others map[string]string) (*File, *datasets.Table, string, error) {
	dir := t.TempDir()
	for name, content := range others {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file, table, report, err := loadText(dir, fit, data)
	if err != nil {
		return nil, nil, "", err
	}
	_, err = fitting.Forecast(table, file.Settings, nil)
	return file, table, strings.Join(report.Notes, "\n"), err
}

const taughtTrials = `who,block,trial,stage,gain,rt
a,1,1,practice,1,0.401
b,1,1,test,1000,0.412
a,1,2,test,2,0.375
a,1,,pause,,
a,1,3,test,4,0.02
a,1,4,test,8,
b,1,2,test,2000,0.399
a,1,5,test,16,0.452
a,2,1,test,32,0.431
a,2,2,test,64,0.388
b,1,3,test,4000,0.355
`

const taughtFit = `model = "tally.model"
data.subject = "who"
data.restart = "block"
data.min_trials = 2
data.where = "stage == 'test' and rt > 100"
`

func TestWhichRowsTeach(t *testing.T) {
	for keys, want := range map[string][]float64{
		"":                           {0, 1, 7, 1000, 15, 0, 32, 3000},
		`data.removed_rows = "skip"`: {0, 0, 6, 1000, 14, 0, 32, 3000},
		`data.drop_missing = "rt"`:   {0, 1, 1000, 15, 0, 32, 3000},
		"data.drop.trial = 2":        {0, 7, 15, 0, 3000},
		"parameters.weight = 2":      {0, 2, 14, 2000, 30, 0, 64, 6000},
	} {
		file, table, notes, err := loadBeside(t, taughtFit+keys, taughtTrials, map[string]string{"tally.model": tally})
		if err != nil {
			t.Fatal(keys, err)
		}
		result, err := fitting.Fit(context.Background(), table, file.Settings)
		if err != nil {
			t.Fatal(keys, err)
		}
		if got := result.Carried.Values("total"); !slices.Equal(got, want) {
			t.Errorf("%s: the rows have %v, not %v", keys, got, want)
		}
		if strings.Contains(notes, "still teach") == strings.Contains(keys, "skip") {
			t.Errorf("%s: the notes are %q", keys, notes)
		}
	}
}

func TestEachRowTeachesAtTheRateOfItsOwnLevel(t *testing.T) {
	fit := taughtFit + "data.removed_rows = 'skip'\nparameters.weight = { by = 'block', min = 0, max = 9 }"
	fit = strings.Replace(fit, `data.restart = "block"`, `data.confirm = ["trial"]`, 1)
	file, table, _, err := loadBeside(t, fit, taughtTrials, map[string]string{"tally.model": tally})
	if err != nil {
		t.Fatal(err)
	}
	replay := fitting.Replay{Params: map[string]float64{"weight": 1, "weight[block=2]": 100}, Repeats: 2}
	trials, _, err := fitting.Simulate(context.Background(), table, file.Settings, replay)
	if err != nil {
		t.Fatal(err)
	}
	first, second := []float64{0, 2, 6, 14, 30, 3230}, []float64{0, 1000, 3000}
	if got := trials.Values("total"); !slices.Equal(got, slices.Concat(first, first, second, second)) {
		t.Errorf("the rows have %v", got)
	}
	if rts := trials.Values("rt"); slices.ContainsFunc(rts, math.IsNaN) || rts[0] == rts[len(first)] {
		t.Errorf("the RTs are %v", rts)
	}
}

func TestWhatALearnerCannotTakeIsRefused(t *testing.T) {
	sorted := "who,block,stage,gain,rt\n"
	for i := range 20 {
		sorted += fmt.Sprintf("a,1,test,1,%d\n", 300+7*i)
	}
	for _, c := range []struct{ fit, from, to, want string }{
		{taughtFit, "a,1,4,", "a,1,7,", "trial 5 follows trial 7 in the rows of who a, block 1"},
		{taughtFit, "a,2,2,", "a,1,6,", "the rows of who a, block 1 end, and begin again"},
		{taughtFit, taughtTrials, sorted, "sorted by rt"},
		{strings.Replace(taughtFit, `data.restart = "block"`, "", 1), "", "", "name its column in data.restart"},
		{taughtFit, "practice,1,", "practice,-999,", "Rows that are not fitted still teach"},
		{taughtFit + "parameters.weight = { by = 'stage' }", "", "", `rows with stage = "practice" teach`},
		{taughtFit + "objective.kind = 'g2'", "", "", "pools trials"},
		{"model = 'later'\ndata.restart = 'block'", "", "", "carries nothing"},
		{"model = 'later'\ndata.removed_rows = 'skip'", "", "", "for a model that learns"},
		{"model = 'later'\ndata.series.gaze.step = 10", "", "", "no line series gaze"},
	} {
		data := strings.Replace(taughtTrials, c.from, c.to, 1)
		_, _, _, err := loadBeside(t, c.fit, data, map[string]string{"tally.model": tally})
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

const (
	gazeFit = `model = "attentional-diffusion"
data.subject = "who"
data.min_trials = 1
parameters = { d = 0.2, theta = 0.3, sigma = 0.7 }
data.where = "stage == 'test'"
[data.series.gaze]
file = "looks.csv"
key = ["who", "trial"]
value = "item"
duration = "length"
levels = { L = 1, R = 2 }
`
	gazeTrials = "who,trial,stage,left_value,right_value,rt,left\n" +
		"07,1,practice,1,2,900,1\n07,2,test,3,2,1100,1\n07,3,test,1,4,1300,0\n"
	looks = "who,trial,item,onset,length\n7,1,L,0,500\n7,2,R,0,200\n7,2,L,200,300\n7,2,L,500,100\n7,3,L,0,900\n"
)

func TestASeriesIsJoinedByItsKeyOrRefused(t *testing.T) {
	const withStart = `start = "onset"`
	const inTwoUnits = "who,trial,item,onset,length\n7,2,R,0,0.2\n7,2,L,300,0.3\n7,3,L,0,0.4\n"
	for _, c := range []struct{ keys, from, to, want string }{
		{"", "", "", "[[0,2],[200,1]] [[0,1]]"},
		{withStart + "\ngaps = 0", "3,L,0", "3,L,40", "[[0,2],[200,1]] [[0,0],[40,1]]"},
		{withStart, "3,L,0", "3,L,-40", "[[0,2],[200,1]] [[0,1]]"},
		{`where = "trial < 4"`, "7,3,L,0,900\n", "7,3,L,0,900\n7,4,L,0,900\n", "[[0,2],[200,1]] [[0,1]]"},
		{withStart, "3,L,0", "3,L,40", "no value from 0 to 40 ms"},
		{withStart, "2,L,200", "2,L,150", "two values overlap from 150 ms"},
		{withStart, "2,L,500", "2,L,100", "put the rows in order"},
		{"", "200,300", "200,-300", `line 4: column "length" holds the duration -300`},
		{"", "200,300", "200,", "line 4: the values of gaze and their times differ"},
		{"", "7,3,L,0,900\n", "", "line 4: this trial has no gaze: no row has who 7, trial 3"},
		{"", "7,1,L", "7,9,L", "no trial has who 7, trial 9 (looks.csv, line 2; keys without a trial: 1)"},
		{"", "7,3,L,0,900\n", "7,3,L,0,900\n7,2,R,600,50\n", "others have come between"},
		{"", "7,2,R", "7,2,M", `"M" is not a number; give it one with data.series.gaze.levels`},
		{"", "7,2,R", "7,2,5", "gaze is 5; give one of [0 1 2]"},
		{"", looks, "who,trial,item,length\n7,2,R,0.25\n7,3,L,0.9\n", `set data.series.gaze.units = "s"`},
		{`units = "s"`, looks, "who,trial,item,length\n7,2,R,0.25\n7,2,L,1\n7,3,L,0.9\n", "[[0,2],[250,1]] [[0,1]]"},
		{`units = "s"`, "", "", `set data.series.gaze.units = "ms"`},
		{"", "length", "span", `data.series.gaze.duration: unknown column "length"`},
		{`where = "onset != 200"`, "", "", "line 4: this row is removed, which would move the later values"},
		{withStart + "\ngaps = 0\nwhere = 'length != 300'", "", "", "[[0,2],[200,0],[500,1]] [[0,1]]"},
		{`where = "onset != 500"`, "", "", "[[0,2],[200,1]] [[0,1]]"},
		{withStart + "\ngaps = 0", looks, inTwoUnits, "durations of gaze fill"},
		{"step = 10", "", "", "in place of duration and start"},
		{"tyme = 'x'", "", "", `did you mean "time"`},
	} {
		others := map[string]string{"looks.csv": strings.Replace(looks, c.from, c.to, 1)}
		_, table, _, err := loadBeside(t, gazeFit+c.keys, gazeTrials, others)
		got := fmt.Sprint(err)
		if err == nil {
			got = table.Column("gaze").Text(0) + " " + table.Column("gaze").Text(1)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s, %q for %q: got %s, want %s", c.keys, c.to, c.from, got, c.want)
		}
	}
	twice := strings.Replace(gazeTrials, "07,3,", "07,2,", 1)
	_, _, _, err := loadBeside(t, gazeFit, twice, map[string]string{"looks.csv": looks})
	if !strings.Contains(fmt.Sprint(err), "line 4: who 7, trial 2 is also the key of trials.csv, line 3") {
		t.Errorf("two trials with one key give %v", err)
	}
}

func TestTwoListsOfEventsComeFromOneTable(t *testing.T) {
	fit := "model = 'click-accumulator'\ndata.min_trials = 1\nparameters = { spread = 1, bias = 0, lapse = 0 }\n"
	for _, side := range []string{"left", "right"} {
		fit += fmt.Sprintf(
			"data.events.%s = { file = 'clicks.csv', key = 'trial', time = 'at', "+
				"where = \"side == '%[1]s'\", empty = true }\n",
			side,
		)
	}
	const trials = "trial,duration,chose_right\n1,500,1\n2,500,0\n"
	others := map[string]string{"clicks.csv": "trial,side,at\n1,right,0.1\n2,left,0.15\n1,right,0.3\n2,right,0.4\n"}
	_, table, _, err := loadBeside(t, fit, trials, others)
	if err != nil {
		t.Fatal(err)
	}
	if left, right := table.Column("left"), table.Column("right"); left.Text(0) != "[]" || left.Text(1) != "[0.15]" ||
		right.Text(0) != "[0.1,0.3]" {
		t.Errorf("got %v and %v", left, right)
	}
	_, _, _, err = loadBeside(t, strings.ReplaceAll(fit, ", empty = true", ""), trials, others)
	if !strings.Contains(fmt.Sprint(err), "set data.events.left.empty = true") {
		t.Errorf("a trial without events gives %v", err)
	}
	others["clicks.csv"] = "trial,side,at\n1,right,70.1\n2,left,80.15\n"
	if _, _, _, err = loadBeside(t, fit, trials, others); !strings.Contains(fmt.Sprint(err), "come after") {
		t.Errorf("events on a session's clock give %v", err)
	}
}

func TestAWindowSparesTheResponsesThatCameTooLate(t *testing.T) {
	const trials = "rt,limit,correct\n100,750,1\n400,750,1\n720,750,1\n750,750,0\n900,950,1\n" +
		"500,450,0\n600,750,0\n"
	for keys, want := range map[string][]float64{
		"deadline = 750\nkeep.rt = [200, 700]":    {400, 750, 900, 500, 600},
		"deadline = 750\nkeep.rt = [200, 800]":    {400, 720, 750, 900, 500, 600},
		"deadline = 'limit'\nwhere = 'rt <= 700'": {100, 400, 750, 500, 600},
		"deadline = 'limit'\nkeep.correct = [1]":  {100, 400, 720, 750, 900, 500},
	} {
		fit := "model = 'diffusion'\ndata." + strings.ReplaceAll(keys, "\n", "\ndata.")
		_, table, _, err := loadText(t.TempDir(), fit, trials)
		if err != nil {
			t.Errorf("%s: %v", keys, err)
		} else if got := table.Values("rt"); !slices.Equal(got, want) {
			t.Errorf("%s keeps %v, not %v", keys, got, want)
		}
	}
}

func TestALearnerTakesItsFilesInTheOrderOfTheirNumbers(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("tally.model", tally)
	for _, run := range []int{1, 2, 10} {
		write(fmt.Sprintf("run%d.csv", run), fmt.Sprintf("gain,rt\n%d,400\n", run))
		write(fmt.Sprintf("day%d.csv", run), fmt.Sprintf("trial,gain,rt\n%d,1,400\n", run%9))
	}
	for _, c := range []struct{ model, files, want string }{
		{"tally.model", "run*.csv", "[1 2 10] []"},
		{"tally.model", "run10.csv run2.csv run1.csv", "[10 2 1]"},
		{"tally.model", "run1.csv run10.csv run2.csv", "[1 10 2] [The model learns from run10.csv before run2.csv"},
		{"tally.model", "day*.csv", "day10.csv: trial 1 follows trial 2"},
	} {
		file, _, _, err := loadText(dir, fmt.Sprintf("model = %q", c.model), "gain,rt\n1,400\n")
		if err != nil {
			t.Fatal(err)
		}
		var paths []string
		for name := range strings.FieldsSeq(c.files) {
			paths = append(paths, filepath.Join(dir, name))
		}
		table, report, err := file.Load(paths)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(table.Values("gain"), report.Warnings)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.files, got, c.want)
		}
	}
	if paths, _ := datasets.Expand([]string{filepath.Join(dir, "run*.csv")}); filepath.Base(paths[1]) != "run10.csv" {
		t.Errorf("other fits read %q", paths)
	}
}

func TestALearnerThatReadsOnlyOutcomesHasADesign(t *testing.T) {
	dir := t.TempDir()
	model := strings.NewReplacer("condition gain\n", "", "gain", "rt").Replace(tally)
	for name, content := range map[string]string{"own.model": model, "rts.csv": "rt\n400\n450\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file, _, _, err := loadText(dir, "model = 'own.model'", "rt\n400\n")
	if err != nil {
		t.Fatal(err)
	}
	if table, _, err := file.LoadDesign([]string{filepath.Join(dir, "rts.csv")}); err != nil || table.Rows() != 2 {
		t.Errorf("got %v, %v", table, err)
	}
}
