package datasets

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/tomltext"
)

// These word cures, as lines that can be pasted into a fit file.

// mostListed values of a column are named in a message.
const mostListed = 8

func quoted(text string) string { return tomltext.String(text) }

// entry writes a key under [data] that has a value for one column.
func entry(key, name, value string) string {
	return fmt.Sprintf("data.%s = { %s = %s }", key, tomltext.Key(name), value)
}

func toConfirm(want Want) string {
	return fmt.Sprintf("If the data are right as they are, set data.confirm = [%s]", quoted(want.Name))
}

var plainDecimal = regexp.MustCompile(`^-?\d+(\.\d+)?$`)

// literal writes a cell's text as an expression takes it.
func literal(value string) string {
	if plainDecimal.MatchString(value) {
		return value
	}
	return expr.Quote(value)
}

// setting writes a cell's text as a fit file takes it.
func setting(value string) string {
	if x, err := strconv.ParseFloat(value, 64); err == nil && plainDecimal.MatchString(value) {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return quoted(value)
}

func listed(values []string) string {
	if len(values) > mostListed {
		return fmt.Sprintf("%s and %d more", strings.Join(values[:mostListed], ", "), len(values)-mostListed)
	}
	return strings.Join(values, ", ")
}

// toIgnore is the advice for a column that was picked up by its name alone, and need not be read.
func (f *file) toIgnore(want Want) string {
	if _, chosen := f.options.Columns[want.Name]; chosen || want.Required || want.Key != "" ||
		f.derivationOf(want) != "" {
		return ""
	}
	return ". If the column means something else, ignore it with " + entry("columns", want.Name, `""`)
}

// toRecode is the advice for a column with values that the model does not take, of which text may be one.
func (f *file) toRecode(want Want, c *rawfile.Column, text string) string {
	if want.Levels != nil && f.options.Levels[want.Name] == nil {
		if guess := surveyColumn(f.Sheet, c).coded(want.Name, want.Levels); guess != nil && guess.Levels != nil {
			return ". Its values may stand for the model's, as with " + strings.Join(guess.Keys()[1:], " and ")
		}
	}
	if text == "" || want.Levels != nil {
		return ""
	}
	return ". If it means no value, set " + entry("missing", want.Name, "["+quoted(text)+"]")
}
