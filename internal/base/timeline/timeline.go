// Package timeline has what happens within one trial: a series of values, or a list of events.
//
// A table holds a timeline as text, so it passes through every format and selection as a label does. Events are
// [12.5,30], and a series is its starts and values in pairs, [[0,1],[98,2]].
package timeline

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// A Timeline is the times of some events, or the times from which a series has each of its values.
type Timeline struct {
	Times  []float64 `json:"times"`
	Values []float64 `json:"values,omitempty"` // nil for events
}

// String returns it as JSON, with every bit of every number.
func (t Timeline) String() string {
	text := []byte{'['}
	for i, time := range t.Times {
		if i > 0 {
			text = append(text, ',')
		}
		if t.Values == nil {
			text = strconv.AppendFloat(text, time, 'g', -1, 64)
			continue
		}
		text = strconv.AppendFloat(append(text, '['), time, 'g', -1, 64)
		text = strconv.AppendFloat(append(text, ','), t.Values[i], 'g', -1, 64)
		text = append(text, ']')
	}
	return string(append(text, ']'))
}

// Items returns those of a list as JSON, Python, NumPy, MATLAB or R writes one. Lists within it are run together,
// and inPairs says that there were such, each of two items.
func Items(text string) (items []string, inPairs bool, err error) {
	text = strings.TrimSpace(text)
	if text == "numeric(0)" {
		return nil, false, nil
	}
	if strings.HasPrefix(text, "c(") {
		text = text[1:]
	}
	depth, inner, sinceOpened := 0, 0, 0
	inPairs = true
	for start, i := 0, 0; i <= len(text); i++ {
		mark := byte(' ')
		if i < len(text) {
			mark = text[i]
		}
		if !strings.ContainsRune("[](),;", rune(mark)) && (mark >= unicode.MaxASCII || !unicode.IsSpace(rune(mark))) {
			continue
		}
		if i > start {
			items = append(items, strings.Trim(text[start:i], `'"`))
			sinceOpened++
		}
		start = i + 1
		switch mark {
		case '[', '(':
			depth, sinceOpened = depth+1, 0
		case ']', ')':
			if depth--; depth > 0 {
				inner++
				inPairs = inPairs && sinceOpened == 2
			}
		}
		if depth < 0 {
			break
		}
	}
	switch {
	case depth != 0:
		return nil, false, errors.New("its brackets do not match, as if it were cut short")
	case inner > 0 && (!inPairs || len(items) != 2*inner):
		return nil, false, errors.New("it holds lists that are not pairs of a start and a value")
	}
	return items, inner > 0, nil
}

// Parse reads what String wrote.
func Parse(text string) (t Timeline, err error) {
	items, inPairs, err := Items(text)
	for i, item := range items {
		x, err := strconv.ParseFloat(item, 64)
		switch {
		case err != nil:
			return t, fmt.Errorf("%.20q is not a number", item)
		case inPairs && i%2 == 1:
			t.Values = append(t.Values, x)
		default:
			t.Times = append(t.Times, x)
		}
	}
	return t, err
}

// Check refuses times that are not in order from 0 on, and a series without one value at each moment.
func (t Timeline) Check(isSeries bool) error {
	switch {
	case !isSeries && t.Values != nil:
		return errors.New("events are a list of times, as in [12.5, 30]")
	case isSeries && (len(t.Times) == 0 || len(t.Values) != len(t.Times) || t.Times[0] != 0):
		return errors.New("a series is pairs of a start in ms and a value, from 0 on, as in [[0, 1], [300, 2]]")
	}
	for i, time := range t.Times {
		switch {
		case !(time >= 0 && time <= math.MaxFloat64):
			return fmt.Errorf("it has the time %g; give times from the start of the trial", time)
		case i > 0 && (time < t.Times[i-1] || isSeries && time == t.Times[i-1]):
			return fmt.Errorf("the time %g follows %g; put the times in order", time, t.Times[i-1])
		}
	}
	return nil
}
