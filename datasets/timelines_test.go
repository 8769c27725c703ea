package datasets

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	parquetfile "github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/schema"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/timeline"
)

var clickWants = []Want{
	{Name: "rt", Unit: "ms", Required: true, Role: Outcome},
	{Name: "clicks", Role: Label, MayLack: true, IsEvents: true},
}

func textsOf(c *Column) (texts []string) {
	for row := range c.Values {
		texts = append(texts, c.Text(row))
	}
	return texts
}

func arrowOfLists(t *testing.T, lists arrow.DataType) string {
	times := strings.NewReader("[400,500,600]")
	rt, _, err := array.FromJSON(memory.DefaultAllocator, arrow.PrimitiveTypes.Float64, times)
	must(t, err)
	clicks, _, err := array.FromJSON(memory.DefaultAllocator, lists, strings.NewReader("[[10,250.5],[],[30,null]]"))
	must(t, err)
	fields := []arrow.Field{{Name: "rt", Type: rt.DataType()}, {Name: "clicks", Type: lists, Nullable: true}}
	record := array.NewRecord(arrow.NewSchema(fields, nil), []arrow.Array{rt, clicks}, 3)
	var out bytes.Buffer
	writer := ipc.NewWriter(&out, ipc.WithSchema(record.Schema()))
	must(t, writer.Write(record))
	must(t, writer.Close())
	return out.String()
}

// parquetOfLists gives the second trial's list a level of definition: 0 if it is missing, and 1 if it is empty.
func parquetOfLists(t *testing.T, second int16) string {
	item := schema.NewFloat64Node("element", parquet.Repetitions.Optional, -1)
	repeated := schema.MustGroup(schema.NewGroupNode("list", parquet.Repetitions.Repeated, schema.FieldList{item}, -1))
	root := schema.MustGroup(schema.NewGroupNode("trials", parquet.Repetitions.Required, schema.FieldList{
		schema.NewFloat64Node("rt", parquet.Repetitions.Required, -1),
		schema.MustGroup(schema.NewGroupNodeLogical(
			"clicks", parquet.Repetitions.Optional, schema.FieldList{repeated}, schema.NewListLogicalType(), -1,
		)),
	}, -1))
	var out bytes.Buffer
	writer := parquetfile.NewParquetWriter(&out, root)
	rows := writer.AppendRowGroup()
	write := func(values []float64, definitions, repetitions []int16) {
		column, err := rows.NextColumn()
		must(t, err)
		_, err = column.(*parquetfile.Float64ColumnChunkWriter).WriteBatch(values, definitions, repetitions)
		must(t, err)
	}
	write([]float64{400, 500, 600}, nil, nil)
	write([]float64{10, 250.5, 30}, []int16{3, 3, second, 3, 2}, []int16{0, 1, 0, 0, 1})
	must(t, rows.Close())
	must(t, writer.Close())
	return out.String()
}

func TestListsOfEveryFormatGiveTheSameEvents(t *testing.T) {
	for name, content := range map[string]string{
		"Python":      "rt,clicks\n400,\"[10, 250.5]\"\n500,[]\n600,[30]\n",
		"NumPy":       "rt,clicks\n400,[ 10.  250.5]\n500,[]\n600,[30.  nan]\n",
		"R":           "rt,clicks\n400,\"c(10, 250.5)\"\n500,numeric(0)\n600,30\n",
		"bare":        "rt\tclicks\n400\t10;250.5\n500\t[]\n600\t30\n",
		"seconds":     "rt,clicks (s)\n400,[0.01 0.2505]\n500,[]\n600,0.03\n",
		"JSON":        `[{"rt":400,"clicks":[10,250.5]},{"rt":500,"clicks":[]},{"rt":600,"clicks":[30]}]`,
		"Arrow":       arrowOfLists(t, arrow.ListOf(arrow.PrimitiveTypes.Float64)),
		"large Arrow": arrowOfLists(t, arrow.LargeListOf(arrow.PrimitiveTypes.Float32)),
		"Parquet":     parquetOfLists(t, 1),
		"structs":     fixture(t, "lists-in-structs.mat"),
		"matrix":      fixture(t, "lists-in-a-matrix.mat"),
		"typed": `{"rtfit_table":1,"columns":[{"name":"rt","numbers":[400,500,600]},` +
			`{"name":"clicks","unit":"s","lists":[[0.01,0.2505],[],[0.03]]}]}`,
	} {
		table, _, err := loadFrom(t.TempDir(), content, Options{}, clickWants)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := textsOf(table.Column("clicks")); !slices.Equal(got, []string{"[10,250.5]", "[]", "[30]"}) {
			t.Errorf("%s gives %q", name, got)
		}
	}
}

func TestAListThatIsMissingOrCutShortIsNeverReadAsFewerEvents(t *testing.T) {
	for content, want := range map[string]string{
		parquetOfLists(t, 0):                     "row 2: this trial has no clicks",
		"rt,clicks\n400,[100 200]\n500,\n":       "line 3: this trial has no clicks",
		"rt,clicks\n400,[100 200\n500,[]\n":      "cut short",
		"rt,clicks\n400,[100 ... 900]\n500,[]\n": `"..." is not a number`,
		"rt,clicks\n400,[100 nan 900]\n500,[]\n": "item 2 is missing",
		"rt,clicks\n400,[300 200]\n500,[]\n":     "put the times in order",
		"rt,clicks\n400,[-5 200]\n500,[]\n":      "the time -5",
		"rt,clicks\n400,[0.1 0.2]\n500,[]\n":     `data.events.clicks.units = "s"`,
		"rt,clicks\n400,[7e6 7.1e6]\n500,[]\n":   "from the start of each trial",
		"rt,ticks\n400,[100]\n":                  "say under [data.events.clicks] where it is",
	} {
		_, _, err := loadFrom(t.TempDir(), content, Options{}, clickWants)
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q gives %v, not %q", content, err, want)
		}
	}
}

// Whichever way a series is given, it has the same value at every ms, and what rtfit writes of it reads back.
func TestEveryFormOfASeriesHasItsValueAtEachMoment(t *testing.T) {
	wants := []Want{clickWants[0], {Name: "gaze", Role: Label, MayLack: true, IsSeries: true}}
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.IntRange(0, 2), 1, 6).Draw(t, "values")
		var durations, starts, samples []int
		for _, value := range values {
			starts = append(starts, 10*len(samples))
			durations = append(durations, 10*rapid.IntRange(3, 9).Draw(t, "duration"))
			samples = append(samples, slices.Repeat([]int{value}, durations[len(durations)-1]/10)...)
		}
		content := fmt.Sprintf("rt,v,d,s,samples\n400,%v,%v,%v,%v\n", values, durations, starts, samples)
		for _, form := range []TimelineOptions{
			{Value: "v", Duration: "d"}, {Value: "v", Start: "s"}, {Value: "v", Start: "s", Duration: "d"},
			{Value: "samples", Step: 10},
		} {
			table, _, err := loadFrom(dir, content, Options{Series: map[string]TimelineOptions{"gaze": form}}, wants)
			if err != nil {
				t.Fatal(err)
			}
			line, _ := timeline.Parse(table.Column("gaze").Text(0))
			for i, want := range samples {
				if at, _ := slices.BinarySearch(line.Times, float64(10*i)+0.5); line.Values[at-1] != float64(want) {
					t.Fatalf("%+v gives %v", form, line)
				}
			}
			again, _, err := loadFrom(dir, asCSV(table), Options{}, wants)
			if err != nil || again.Hash() != table.Hash() {
				t.Fatalf("%s does not read back: %v", asCSV(table), err)
			}
		}
	})
}

func TestCodesAndDecimalCommasInListsAreReadOrRefused(t *testing.T) {
	pad := Match{Numbers: []float64{500}}
	series := []Want{clickWants[0], {Name: "clicks", Role: Label, MayLack: true, IsSeries: true}}
	const coded = "rt,clicks\n400,[[0 1] [100 -999] [200 2]]\n"
	for _, c := range []struct {
		content string
		options Options
		wants   []Want
		want    string
	}{
		{"rt,clicks\n400,[100 500 500]\n", Options{Missing: map[string]Match{"clicks": pad}}, clickWants, "[[100]] []"},
		{"rt,clicks\n400,[100 500 500]\n", Options{Missing: map[string]Match{"": pad}}, clickWants, "[[100]] []"},
		{"rt,clicks\n400,[100 200 9999]\n", Options{}, clickWants, "looks like a code"},
		{coded, Options{}, series, "holds -999 (1 times), which looks like a code"},
		{coded, Options{NotMissing: []float64{-999}}, series, "[100,-999]"},
		{coded, Options{Missing: map[string]Match{"": {Numbers: []float64{-999}}}}, series, "item 4 is missing"},
		{"rt;clicks\n400,5;100,5\n500;\"100,5;200,5\"\n", Options{}, clickWants, "[[100.5] [100.5,200.5]]"},
		{"rt;clicks\n400,5;[100,200]\n500;[100,5 200,5]\n", Options{}, clickWants, "[[100,200] [100.5,200.5]]"},
		{"rt\tclicks\n400\t100,5;200,5\n", Options{}, clickWants, "set data.decimal"},
		{"rt,clicks\n400,\"30,40\"\n", Options{}, clickWants, "one number or two"},
	} {
		table, report, err := loadFrom(t.TempDir(), c.content, c.options, c.wants)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(textsOf(table.Column("clicks")), slices.Concat(report.Warnings, report.Notes))
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s, want %s", c.content, got, c.want)
		}
	}
}

func TestMatricesInCellsAreSeries(t *testing.T) {
	wants := []Want{clickWants[0], {Name: "gaze", Role: Label, MayLack: true, IsSeries: true}}
	table, _, err := loadFrom(t.TempDir(), fixture(t, "pairs-in-cells.mat"), Options{}, wants)
	must(t, err)
	if got := textsOf(table.Column("gaze")); !slices.Equal(got, []string{"[[0,3],[300,1],[400,0]]", "[[0,5]]"}) {
		t.Errorf("got %q", got)
	}
}
