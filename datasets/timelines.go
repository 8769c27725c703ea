package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// TimelineOptions say where a series or a list of events is read from. They are the keys under [data.series.NAME] and
// [data.events.NAME] in a fit file. The table gets a column of labels, each of which is a trial's whole timeline.
type TimelineOptions struct {
	// Table is read if it has Files, and its rows go to the trials that agree with them in the Key columns.
	// Otherwise the columns below are those of the trials, and only its Units[""] counts.
	Table Options
	Key   []string
	// These name columns, whose cells are numbers or lists. A series has a Value with a Duration, a Start or both, or
	// else with the Step in ms from each to the next. Events have a Time.
	Value, Duration, Start, Time string
	Step                         float64
	Levels                       map[string]float64 // gives the texts of a series their numbers
	Gaps                         *float64           // the value of a series where it is given none
	Empty                        bool               // a trial for which no event is given had none
}

// A part is what one column says of a timeline. Its name is the key that asks for it.
type part string

const (
	valuePart, durationPart, startPart, timePart part = "value", "duration", "start", "time"
	// pairsPart is a whole series, as its starts and values in pairs.
	pairsPart part = "pairs"
)

// A timelineReader gathers the rows of one series or list of events, and hands them to the trials.
type timelineReader struct {
	TimelineOptions
	want    Want
	key     string // of the fit file
	unit    string // of the times, where nothing else says
	columns map[part]Want
	byKey   map[string]*gathered
	keys    []string // in the order of the file
	spans   []float64

	ofTrials *Options
	coded    rawfile.Column // the items that were declared missing
	written  []float64      // the values, or the times of events, as the files have them
	covered  float64        // the ms of all durations
}

func (w Want) isTimeline() bool { return w.IsSeries || w.IsEvents }

// readTimelines returns a reader for each that is wanted, with the rows of its own files.
func (o *Options) readTimelines(wants []Want, report *LoadReport) ([]*timelineReader, error) {
	readers, err := o.timelineReaders(wants)
	for i := 0; err == nil && i < len(readers); i++ {
		err = readers[i].readTable(report)
	}
	return readers, err
}

// timelineReaders checks the options of timelines against the wants.
func (o *Options) timelineReaders(wants []Want) (readers []*timelineReader, err error) {
	for _, kind := range []string{"series", "events"} {
		given, known := o.Series, []string(nil)
		if kind == "events" {
			given = o.Events
		}
		for _, want := range wants {
			if want.isTimeline() && want.IsSeries == (kind == "series") {
				known = append(known, want.Name)
				r := &timelineReader{TimelineOptions: given[want.Name], want: want, ofTrials: o}
				r.key = "data." + kind + "." + want.Name
				r.unit = cmp.Or(o.Units[want.Name], o.Units[""], want.Unit, "ms")
				readers, err = append(readers, r), cmp.Or(err, r.findColumns(o))
			}
		}
		for _, name := range slices.Sorted(maps.Keys(given)) {
			if known == nil {
				return nil, fmt.Errorf("data.%s.%s: the model has no line %[1]s %[2]s; remove the table", kind, name)
			} else if !slices.Contains(known, name) {
				return nil, fmt.Errorf("data.%s: %w", kind, suggest.Unknown("name", name, known))
			}
		}
	}
	return readers, err
}

func (r *timelineReader) checkKeys() error {
	isTimed := r.Duration != "" || r.Start != ""
	switch {
	case (r.Table.Files == nil) != (r.Key == nil):
		return errors.New(`file and key go together, as in file = "fixations.csv" and key = ["subject", "trial"]`)
	case r.Table.Files == nil && !r.Table.hasOnlyUnits():
		return errors.New("without a file, its columns are read with the trials; move the keys on reading to [data]")
	case r.want.IsEvents && (r.Value != "" || isTimed || r.Step != 0 || r.Levels != nil || r.Gaps != nil):
		return errors.New("events have only times; name their column with time, and remove the keys of a series")
	case r.want.IsSeries && (r.Time != "" || r.Empty):
		return errors.New("time and empty are for events; a series has value, with duration, start or step")
	case !(r.Step >= 0) || r.Step > 0 && isTimed:
		return errors.New("step is the ms from each value to the next, above 0, in place of duration and start")
	case r.Value != "" && !isTimed && r.Step == 0:
		return errors.New(`say when each value holds, with duration = "COLUMN", start = "COLUMN", or step in ms`)
	}
	return nil
}

func (o *Options) hasOnlyUnits() bool {
	rest := *o
	rest.Units = nil
	return reflect.ValueOf(rest).IsZero()
}

// findColumns settles which columns are read. One that is not named is that of the timeline's own name.
func (r *timelineReader) findColumns(o *Options) error {
	if err := r.checkKeys(); err != nil {
		return fmt.Errorf("%s: %w", r.key, err)
	}
	headers := map[part]string{valuePart: r.Value, durationPart: r.Duration, startPart: r.Start, timePart: r.Time}
	maps.DeleteFunc(headers, func(_ part, header string) bool { return header == "" })
	main := valuePart
	if r.want.IsEvents {
		main = timePart
	} else if len(headers) == 0 && r.Step == 0 {
		main = pairsPart
	}
	r.columns = map[part]Want{}
	for p, header := range headers {
		r.columns[p] = Want{
			Name: r.want.Name + "." + string(p), Role: selector, Key: r.key + "." + string(p), list: header,
		}
	}
	if headers[main] == "" {
		name, aliases, _ := o.source(r.want)
		r.columns[main] = Want{
			Name: r.want.Name + "." + string(main), Aliases: aliases, Role: selector, list: cmp.Or(name, r.want.Name),
			Key: fmt.Sprintf(
				"the model needs %s; say under [%s] where it is, or give a column of lists", r.want.Name, r.key,
			),
		}
	}
	return nil
}

func (r *timelineReader) parts() []part { return slices.Sorted(maps.Keys(r.columns)) }

// wantsOfTrials returns the columns that it needs of the trials' own files.
func (r *timelineReader) wantsOfTrials() (wants []Want) {
	for _, name := range r.Key {
		wants = append(wants, Want{Name: name, Role: selector, Key: r.key + ".key"})
	}
	if r.Key != nil {
		return wants
	}
	for _, p := range r.parts() {
		wants = append(wants, r.columns[p])
	}
	return wants
}

var readingKey = regexp.MustCompile(
	`\bdata\.(columns|from_name|delimiter|decimal|encoding|header_line|names|sheet|variable|missing|keep|drop|where|` +
		`derive|skip)\b`,
)

// readTable gathers the rows of the timeline's own files, if it has any.
func (r *timelineReader) readTable(report *LoadReport) error {
	if r.Key == nil {
		return nil
	}
	var wants []Want
	for _, name := range r.Key {
		wants = append(wants, Want{Name: name, Role: Label, MayLack: true, Key: r.key + ".key"})
	}
	for _, p := range r.parts() {
		wants = append(wants, r.columns[p])
	}
	options := r.Table
	options.Units, r.byKey = nil, map[string]*gathered{}
	_, own, err := load(options, wants, r.gatherFile)
	if err != nil {
		return errors.New(readingKey.ReplaceAllString(err.Error(), r.key+".$1"))
	}
	for _, warning := range own.Warnings {
		report.warn("%s", readingKey.ReplaceAllString(warning, r.key+".$1"))
	}
	report.Notes = append(report.Notes, fmt.Sprintf("%s is from %s: %s", r.want.Name, own.Files[0].Name, own))
	return nil
}

func (r *timelineReader) gatherFile(f *file, name string) error {
	last, removed := "", map[string]int{} // a row of each key
	isOnlyOrdered := r.want.IsSeries && r.Start == "" && !r.ofTrials.isConfirmed(r.want.Name)
	for row := range f.Rows {
		key := f.keyAt(row, r.Key)
		if f.dropped[row] {
			removed[key] = row
			continue
		}
		g := r.byKey[key]
		if before, follows := removed[key]; follows && isOnlyOrdered {
			if err := r.checkRemoved(f, before, g == nil); err != nil {
				return err
			}
		}
		if g == nil {
			g = &gathered{place: name + ", " + f.Where(row)}
			r.byKey[key], r.keys = g, append(r.keys, key)
		} else if key != last && r.want.IsSeries && r.Start == "" {
			return fmt.Errorf(
				"%s: the rows of %s began at %s, and others have come between. Only their order says when each "+
					"holds, so sort the file; if they are of two trials, add a column to %s.key",
				f.Where(row), key, g.place, r.key,
			)
		}
		if err := r.addRow(g, f, row); err != nil {
			return err
		}
		last = key
	}
	return nil
}

// keyAt names a row by some columns. Numbers are the same however they are written.
func (f *file) keyAt(row int, columns []string) string {
	parts := make([]string, len(columns))
	for i, name := range columns {
		c := f.raw[name]
		text := c.Text(c.Cells[row])
		if x, isNumber := textNumber(text); isNumber && len(text) <= mostExactDigits {
			text = strconv.FormatFloat(x, 'f', -1, 64)
		}
		parts[i] = name + " " + cmp.Or(text, "(none)")
	}
	return strings.Join(parts, ", ")
}

// mostExactDigits are held by a float64. A longer number is an identifier.
const mostExactDigits = 15

// trialKeys returns those of every row of trials, for each reader, before any row is blanked.
func (f *file) trialKeys() map[*timelineReader][]string {
	all := map[*timelineReader][]string{}
	for _, r := range f.timelines {
		for row := 0; r.Key != nil && row < f.Rows; row++ {
			key := f.keyAt(row, r.Key)
			all[r] = append(all[r], key)
			if g := r.byKey[key]; g != nil {
				g.hasTrial = true
			}
		}
	}
	return all
}

// column returns the timeline of each row of trials that is left.
func (r *timelineReader) column(f *file, name string, keys []string) (*rawfile.Column, error) {
	c := &rawfile.Column{Header: r.want.Name, Label: true, Exact: true, Known: map[string]float64{}}
	for row := range f.Rows {
		if f.dropped[row] {
			c.Cells = append(c.Cells, math.NaN())
			continue
		}
		g, err := r.gatheredFor(f, name, row, keys)
		if err != nil {
			return nil, err
		}
		line, err := r.timelineOf(g)
		if err != nil && keys != nil {
			return nil, fmt.Errorf("%s: %s, from %s: %w", r.key, keys[row], g.place, err)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %s: %w", f.Where(row), r.want.Name, err)
		}
		c.AddText([]byte(line.String()))
	}
	return c, nil
}

func (r *timelineReader) gatheredFor(f *file, name string, row int, keys []string) (*gathered, error) {
	g, what := &gathered{}, "this trial has no "+r.want.Name
	if keys == nil {
		if err := r.addRow(g, f, row); err != nil {
			return nil, err
		}
	} else if g, what = cmp.Or(r.byKey[keys[row]], g), what+": no row has "+keys[row]; g.takenBy != "" {
		return nil, fmt.Errorf(
			"%s: %s is also the key of %s, so both would get the same %s; add a column to %s.key that tells them apart",
			f.Where(row), keys[row], g.takenBy, r.want.Name, r.key,
		)
	}
	g.takenBy = name + ", " + f.Where(row)
	switch {
	case g.isGiven || r.Empty:
		return g, nil
	case r.want.IsEvents:
		return nil, fmt.Errorf("%s: %s. If such trials had no events, set %s.empty = true", f.Where(row), what, r.key)
	}
	return nil, fmt.Errorf("%s: %s; give it one, or leave the trial out with data.where", f.Where(row), what)
}

// checkWhole refuses rows that belong to no trial, and times in the wrong unit.
func (r *timelineReader) checkWhole(o *Options, report *LoadReport) error {
	strays := slices.DeleteFunc(slices.Clone(r.keys), func(key string) bool { return r.byKey[key].hasTrial })
	if len(strays) > 0 {
		return fmt.Errorf(
			"%s: no trial has %s (%s; keys without a trial: %d); correct %[1]s.key, or leave such rows out with "+
				"%[1]s.where", r.key, strays[0], r.byKey[strays[0]].place, len(strays),
		)
	}
	if err := r.checkCodes(report); err != nil || len(r.spans) == 0 || o.isConfirmed(r.want.Name) {
		return err
	}
	if err := r.checkCover(); err != nil {
		return err
	}
	// No task's trials are typically shorter or longer than these, in ms.
	const shortest, longest = 20, 100_000
	slices.Sort(r.spans)
	typical := r.spans[len(r.spans)/2]
	var cure string
	switch {
	case typical < shortest && r.Step > 0:
		cure = fmt.Sprintf("give %s.step in ms, not in seconds", r.key)
	case typical < shortest:
		cure = fmt.Sprintf(`if the times are in seconds, set %s.units = "s"`, r.key)
	case typical > longest:
		cure = fmt.Sprintf(`count them from the start of each trial, and if they are in ms, set %s.units = "ms"`, r.key)
	default:
		return nil
	}
	return fmt.Errorf("the times of %s typically end at %.4g ms; %s. %s", r.want.Name, typical, cure, toConfirm(r.want))
}

// joinTimelines adds their columns to those that are present.
func (f *file) joinTimelines(present []Want, name string, keys map[*timelineReader][]string) (_ []Want, err error) {
	for _, r := range f.timelines {
		if f.raw[r.want.Name], err = r.column(f, name, keys[r]); err != nil {
			return nil, err
		}
		present = append(present, r.want)
	}
	return present, nil
}

// isList reports whether a column of a file is asked for as lists.
func (f *file) isList(header string) bool {
	return slices.ContainsFunc(f.wants, func(w Want) bool {
		return w.list != "" && matches([]string{header}, w.list, w.Aliases) != nil
	})
}
