package fitfile

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A value is whatever TOML had under a key. Reading it as the wrong type records an error that
// names the key; the first such error is the one reported.
type value struct {
	key     string
	content any // nil if the key is absent
	err     *error
}

func (v value) fail(wanted string) {
	*v.err = cmp.Or(*v.err, fmt.Errorf("%s must be %s, not %s", v.key, wanted, v.shown()))
}

func (v value) shown() string {
	switch content := v.content.(type) {
	case string:
		return strconv.Quote(content)
	case map[string]any:
		return "a table"
	case []any:
		return "a list"
	}
	return fmt.Sprintf("%.60v", fmt.Sprint(v.content))
}

func (v value) isSet() bool { return v.content != nil }

func is[T string | bool | []any | map[string]any](v value) bool {
	_, ok := v.content.(T)
	return ok
}

func as[T string | bool | map[string]any](v value, wanted string) T {
	content, ok := v.content.(T)
	if !ok && v.isSet() {
		v.fail(wanted)
	}
	return content
}

func (v value) text() string { return as[string](v, "text in quotes") }
func (v value) flag() bool   { return as[bool](v, "true or false") }

func (v value) number() float64 {
	switch content := v.content.(type) {
	case int64:
		return float64(content)
	case float64:
		if !math.IsNaN(content) {
			return content
		}
	case nil:
		return 0
	}
	v.fail("a number")
	return 0
}

func (v value) optional() *float64 {
	if !v.isSet() {
		return nil
	}
	return new(v.number())
}

// count reads a whole number of at least 1; it is 0 if absent. 1e5 is a whole number.
func (v value) count() int {
	x := v.number()
	if v.isSet() && (x < 1 || x > 1<<31-1 || x != math.Trunc(x)) {
		v.fail("a whole number from 1 to 2 billion")
		return 0
	}
	return int(x)
}

// list reads each item of a list; a single item will do for a list of one. It is nil if absent.
func list[T any](v value, read func(value) T) []T {
	items, isList := v.content.([]any)
	if !v.isSet() {
		return nil
	} else if !isList {
		return []T{read(v)}
	}
	all := make([]T, len(items))
	for i, item := range items {
		all[i] = read(value{v.key, item, v.err})
	}
	return all
}

// entries reads a table whose keys are the user's own names. It is nil if absent.
func entries[T any](v value, read func(value) T) map[string]T {
	t := v.table()
	if t.content == nil {
		return nil
	}
	all := map[string]T{}
	for _, name := range slices.Sorted(maps.Keys(t.content)) {
		all[name] = read(t.get(name))
	}
	return all
}

// A table is a TOML table whose keys are fixed.
type table struct {
	prefix  string
	content map[string]any
	asked   []string
	err     *error
}

func (v value) table() *table {
	return &table{prefix: v.key + ".", content: as[map[string]any](v, "a table"), err: v.err}
}

func (t *table) get(name string) value {
	t.asked = append(t.asked, name)
	return value{t.prefix + name, t.content[name], t.err}
}

// done refuses any key that was not asked for.
func (t *table) done() {
	for _, name := range slices.Sorted(maps.Keys(t.content)) {
		if !slices.Contains(t.asked, name) && slices.Contains([]string{"model", "variant", "seed", "subject"}, name) {
			*t.err = cmp.Or(
				*t.err,
				fmt.Errorf("%s%s: move this key to the top of the file, before the first [table]", t.prefix, name),
			)
		} else if !slices.Contains(t.asked, name) {
			*t.err = cmp.Or(*t.err, fmt.Errorf("%s%s: %w", t.prefix, name, suggest.Unknown("key", name, t.asked)))
		}
	}
}
