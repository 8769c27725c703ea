package rawfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// JSON holds trials as objects: in a list, as jsPsych and lab.js write them; one to a line; a list to a
// line, as JATOS does; or in a list under one key of an object.

// jsonGap is space and comments.
const jsonGap = `(\s|(//|#)[^\n]*\n|/\*([^*]|\*+[^*/])*\*+/)*`

var jsonStart = regexp.MustCompile(`^` + jsonGap + `(\{` + jsonGap + `["}]|\[` + jsonGap + `[{\]])`)

// A jsonTrial has an object's values, with those of an object inside it under names such as "response.key".
type jsonTrial map[string]json.RawMessage

// readJSON goes through the file twice, since the last trial may bring a new column.
func (s *Sheet) readJSON(file *io.SectionReader) error {
	s.Format = "JSON"
	var header []string
	known := map[string]bool{}
	err := s.eachTrial(file, func(trial jsonTrial) error {
		for _, name := range slices.Sorted(maps.Keys(trial)) {
			if !known[name] {
				known[name] = true
				header = append(header, name)
			}
		}
		if len(header) > MaxColumns {
			return errTooManyColumns
		}
		return nil
	})
	if err == nil && known["rtfit_table"] { // one that another program has laid out anew
		return s.readTyped(io.NewSectionReader(file, 0, file.Size()))
	}
	if err == nil && header == nil {
		err = errors.New("it holds no trials")
	}
	if err == nil {
		err = s.start(header)
	}
	if err != nil {
		return err
	}
	return s.eachTrial(file, func(trial jsonTrial) error {
		for i, c := range s.Columns {
			if c != nil {
				c.addJSON(trial[header[i]])
			}
		}
		return s.grow(1)
	})
}

func (s *Sheet) eachTrial(file *io.SectionReader, visit func(jsonTrial) error) error {
	decoder := newJSONDecoder(file)
	damaged := func(err error) error {
		return fmt.Errorf(
			"it is not whole JSON with an object a trial, near byte %d (%w); save or copy it again",
			decoder.InputOffset(), err,
		)
	}
	for inList := false; ; {
		if !decoder.More() {
			_, err := decoder.Token()
			if errors.Is(err, io.EOF) && !inList {
				return nil
			} else if err != nil {
				return damaged(err)
			}
			inList = false
			continue
		}
		var next [1]byte
		_, _ = decoder.Buffered().Read(next[:])
		if next[0] == '[' && !inList {
			_, _ = decoder.Token()
			inList = true
			continue
		}
		var object jsonTrial
		if err := decoder.Decode(&object); err != nil {
			return damaged(err)
		}
		if err := s.visitObject(object, visit); err != nil {
			return err
		}
	}
}

// visitObject takes an object for a trial, unless it holds a list of them. Its other values then hold for each.
func (s *Sheet) visitObject(object jsonTrial, visit func(jsonTrial) error) error {
	key, trials, err := s.listIn(object)
	if err != nil {
		return err
	}
	delete(object, key)
	shared := object.flattened(0)
	if trials == nil {
		return visit(shared)
	}
	for _, trial := range trials {
		whole := maps.Clone(shared)
		maps.Copy(whole, trial.flattened(0))
		if err := visit(whole); err != nil {
			return err
		}
	}
	return nil
}

// listIn returns the list of trials in an object, and its key. A list of gaze samples is no such list.
func (s *Sheet) listIn(object jsonTrial) (key string, trials []jsonTrial, err error) {
	var keys []string
	for name, value := range object {
		var list []jsonTrial
		isNamed := name == s.Options.Variable ||
			s.Options.Variable == "" && slices.Contains([]string{"trials", "data", "results"}, name)
		if isNamed && json.Unmarshal(value, &list) == nil && len(list) > 0 {
			key, trials = name, list
			keys = append(keys, name)
		}
	}
	if len(keys) > 1 {
		slices.Sort(keys)
		err = fmt.Errorf("it has the lists %s; choose one with data.variable = %q", suggest.List(keys), keys[0])
	}
	return key, trials, err
}

func (t jsonTrial) flattened(depth int) jsonTrial {
	flat := make(jsonTrial, len(t))
	for _, name := range slices.Sorted(maps.Keys(t)) {
		var inner jsonTrial
		if t[name][0] != '{' || depth == MaxNesting || json.Unmarshal(t[name], &inner) != nil {
			flat[name] = t[name]
		}
		for key, value := range inner.flattened(depth + 1) {
			flat[name+"."+key] = value
		}
	}
	return flat
}

func (c *Column) addJSON(value json.RawMessage) {
	if c.Lists && isListText(value) {
		c.addList(value)
		return
	}
	var list []json.RawMessage
	if bytes.HasPrefix(value, []byte("[")) && json.Unmarshal(value, &list) == nil && len(list) <= 1 {
		value = append(list, nil)[0]
	}
	if !utf8.Valid(value) { // else all its accents would become one mark
		value, _ = charmap.Windows1252.NewDecoder().Bytes(value)
		c.Legacy = true
	}
	var text string
	switch x, err := strconv.ParseFloat(string(value), 64); {
	case value == nil:
		c.addNumber(math.NaN())
	case err == nil && !c.Label:
		c.addNumber(x)
	case value[0] == '[' || value[0] == '{':
		c.AddText([]byte("(a list)"))
	case json.Unmarshal(value, &text) == nil:
		c.AddText([]byte(text))
	default:
		c.AddText(value)
	}
}
