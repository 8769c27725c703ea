package datasets

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// Options say which files are read, and how. They are the keys under [data] in a fit file, and all
// but Files may be left out.
type Options struct {
	Files    []string          // paths or globs
	Columns  map[string]string // the file's name for a wanted column; "" ignores an optional one
	FromName string            // a pattern such as "{subject}_{day}.csv" that makes columns of a file's name

	Delimiter, Decimal, Encoding string
	HeaderLine                   int
	Names                        []string // for a file without a header
	Sheet, Variable              string   // of a workbook, and of a MATLAB file

	Units      map[string]string // by column; under "", for all times
	Missing    map[string]Match  // by column; under "", for all
	NotMissing []float64         // values that only look like codes
	Levels     map[string]map[string]float64
	Rebase     map[string]string // subtract the second column from the first
	Keep, Drop map[string]Match

	Derive  map[string]string // new columns, as expressions of the file's own
	Where   string            // an expression that the rows to be kept satisfy
	FirstOf []string          // columns; of the rows that agree in all of them, the first is kept
	// DropMissing lists outcomes; a row without one is a lost recording, not a trial without a response.
	DropMissing []string
	Skip        []string // files that are left out, by the ends of their paths
	Confirm     []string // columns whose values mean what they say, though they look otherwise
	Order       LevelOrder

	// RemovedRows says whether a model that learns does so from the rows that these options remove. By default it does.
	RemovedRows string
	// Series and Events say where each such want is. One that is left out is a column of lists.
	Series, Events map[string]TimelineOptions
}

// A Match is a set of values: those listed, or else a closed range.
type Match struct {
	Texts   []string  `json:"texts,omitempty"`
	Numbers []float64 `json:"numbers,omitempty"`
	IsRange bool      `json:"is_range,omitempty"`
	Min     float64   `json:"min,omitempty"`
	Max     float64   `json:"max,omitempty"`
	// Minus, in a code for missing, is a column that was subtracted from it, as when -1 was rebased.
	Minus string `json:"minus,omitempty"`
}

func (m Match) hasNumber(x float64) bool {
	return m.IsRange && x >= m.Min && x <= m.Max || slices.Contains(m.Numbers, x)
}

func (m Match) hasText(text string) bool {
	if x, ok := textNumber(text); ok && m.hasNumber(x) {
		return true
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && math.IsInf(x, 0) && m.hasNumber(x) {
		return true
	}
	return slices.ContainsFunc(m.Texts, func(listed string) bool { return norm.NFC.String(listed) == text })
}

// over returns a test for the cells of a column.
func (m Match) over(c *rawfile.Column) func(cell float64) bool {
	m.Numbers = slices.Clone(m.Numbers)
	for _, text := range m.Texts {
		if x, _, ok := rawfile.AnyNumber(text); ok && !c.Label {
			m.Numbers = append(m.Numbers, x)
		}
	}
	texts := make([]bool, len(c.Texts))
	for i, text := range c.Texts {
		texts[i] = m.hasText(text)
	}
	blank := slices.ContainsFunc(m.Texts, rawfile.IsMissing)
	return func(cell float64) bool {
		if i, ok := rawfile.TextIndex(cell); ok {
			return texts[i]
		}
		return m.hasNumber(cell) || blank && math.IsNaN(cell)
	}
}

// textNumber reads a number, or true and false as 1 and 0.
func textNumber(text string) (float64, bool) {
	switch strings.ToLower(text) {
	case "true":
		return 1, true
	case "false":
		return 0, true
	case "none": // Python's word for missing, but a fair name for a level
		return math.NaN(), true
	}
	x, _, ok := rawfile.AnyNumber(text)
	return x, ok
}

// A Role says what a wanted column is for.
type Role int

// The roles.
const (
	Condition Role = iota // a number; a row without it is dropped, unless MayLack
	Outcome               // a number; a row without it is a non-response
	Label                 // text, such as a subject's name
	selector              // used only to select rows
	origin                // used only to be subtracted from another
)

// A Want is a column to be read.
type Want struct {
	Name     string
	Aliases  []string
	Unit     string // "ms" or "s" makes it a time, whose unit is found out
	Role     Role
	Required bool
	MayLack  bool
	// Key is the fit-file key that asks for the column, if one does; the column is then required.
	Key string
	// SetElsewhere is the fit-file key that gives the value, if one does; a column would contradict it.
	SetElsewhere string
	// UnitLike lists wanted columns whose unit this one shares, such as the mean of an SD.
	UnitLike []string
	// Check refuses a value that the model cannot take.
	Check func(value float64) error
	// CheckAll refuses trials that cannot mean what the model takes them to, unless Options.Confirm
	// has this column. The column may be absent. An error with a method Row() int is laid to that row's file.
	CheckAll func(trials *Table) error
	// Review is like CheckAll for a column that is there, and can word its cure with the file's own names.
	Review func(trials *Table, file FileReport) error
	// Levels, if not nil, are the values that it can have. Cures are made from them.
	Levels []float64
	// IsMainChoice marks the outcome that a column named like a response, or like accuracy, would hold.
	IsMainChoice bool
	// IsNeeded marks a condition that the data must have, unless Options.Confirm has it.
	IsNeeded bool
	// HasBaseline marks a condition that some trials must lack, as go trials lack a stop-signal delay.
	HasBaseline bool
	// IsTest says that Name is a comparison of columns, such as dbs == 'on', whose value is 1 or 0.
	IsTest bool
	// IsLatency marks an outcome that is seldom negative, and has no greatest value of its own.
	IsLatency bool
	// Deadline, in ms, is that from which a latency counts as no response, so that timeouts may pile up there.
	// HasOwnDeadlines says that each trial has its own.
	Deadline        float64
	HasOwnDeadlines bool
	// Censor blanks the outcomes of late trials. Rules on outcomes see what it leaves, though the table has them all.
	Censor func(values func(name string) []float64, rows int)
	// Opposite lists the names of a column that is 1 where this one is 0, and can stand in for it.
	Opposite []string
	// Teaches marks a column that a model learns from, or that orders its trials. Restarts marks one at whose changes
	// it starts anew. With either, the rows that are not kept go to [Selection.Unfitted].
	Teaches, Restarts bool
	// IsSeries and IsEvents mark a Label that is a trial's timeline, with its times in Unit, or else in ms.
	// CheckItem refuses a value of a series.
	IsSeries, IsEvents bool
	CheckItem          func(value float64) error

	standsInFor string
	list        string // the file's name for a column whose cells may be lists
}

// A LoadReport says what was made of the files.
type LoadReport struct {
	Files   []FileReport   `json:"files"`
	Read    int            `json:"rows_read"`
	Kept    int            `json:"rows_kept"`
	Dropped map[string]int `json:"rows_dropped"` // by reason
	// Outside counts the dropped rows whose outcome lay outside its window.
	Outside int `json:"rows_outside_windows"`
	// Unfitted counts the dropped rows that still teach a model.
	Unfitted int            `json:"rows_only_teaching,omitempty"`
	Missing  map[string]int `json:"missing"` // kept rows without a value, by column
	Notes    []string       `json:"notes,omitempty"`
	// Warnings are about what may well be a mistake, though the trials can be fitted.
	Warnings []string `json:"warnings,omitempty"`
	// Implied are the rules on outcomes that Options.Where, or a rule on a stand-in, amounts to.
	Implied map[string]Match `json:"implied_keep,omitempty"`
	// Order has the levels that Options.Order, or a typed table, put in an order.
	Order LevelOrder `json:"order,omitempty"`

	statedOrder LevelOrder
	trimmed     *Table
	unfitted    *Table
	fileEnds    []int                      // the kept rows up to the end of each file
	keptSoFar   int                        // rows, while files are read
	seen        map[string]map[string]bool // the texts in each column that selects rows
	recoded     map[string]*recoding
	ofFiles     remarks
	expected    []expectation
	met         map[expectation]bool
}

// A FileReport says how one file was understood.
type FileReport struct {
	Name    string            `json:"name"`
	Format  string            `json:"format"`
	Rows    int               `json:"rows"`
	Columns map[string]string `json:"columns"`          // the file's name for each column read
	Units   map[string]string `json:"units"`            // the file's unit for each time
	Unread  []string          `json:"unread,omitempty"` // its other columns
}

func (o *Options) layout() rawfile.LayoutOptions {
	return rawfile.LayoutOptions{
		Delimiter:  o.Delimiter,
		Decimal:    o.Decimal,
		Encoding:   o.Encoding,
		HeaderLine: o.HeaderLine,
		Names:      o.Names,
		Sheet:      o.Sheet,
		Variable:   o.Variable,
	}
}

func (w Want) isTime() bool { return w.Unit == "ms" || w.Unit == "s" }
