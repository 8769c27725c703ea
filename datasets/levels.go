package datasets

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A recoding is what the keys of data.levels did to one column, over all files.
type recoding struct {
	used map[string]bool // the keys
	left map[string]bool // the values that no key matched
}

// keyOf returns the key of levels that a value goes by. True and false, in any case, are also 1 and 0.
func keyOf(value string, keys []string) (key string, found bool) {
	if i := slices.IndexFunc(keys, func(key string) bool { return norm.NFC.String(key) == value }); i >= 0 {
		return keys[i], true
	}
	x, isNumber := textNumber(value)
	for _, key := range keys {
		if y, alsoNumber := textNumber(key); isNumber && alsoNumber && x == y {
			return key, true
		}
	}
	return "", false
}

func (f *file) recode(name string, c *rawfile.Column) {
	levels := f.options.Levels[name]
	keys := slices.Sorted(maps.Keys(levels))
	if f.report.recoded[name] == nil {
		f.report.recoded[name] = &recoding{map[string]bool{}, map[string]bool{}}
	}
	r := f.report.recoded[name]
	byBits := map[uint64]float64{}
	for row, cell := range c.Cells {
		value, isKnown := byBits[math.Float64bits(cell)]
		if !isKnown {
			value = cell
			if key, found := keyOf(c.Text(cell), keys); found && !isBlank(cell) {
				value, r.used[key] = levels[key], true
			} else if !isBlank(cell) && len(r.left) < mostSeen {
				r.left[c.Text(cell)] = true
			}
			if len(byBits) < mostSeen {
				byBits[math.Float64bits(cell)] = value
			}
		}
		c.Cells[row] = value
	}
}

// checkLevels looks at the keys that matched nothing. Such a key is refused if it may have been meant for a value
// that went through as it was. Otherwise it is a level that these data lack.
func (o *Options) checkLevels(table *Table, report *LoadReport) error {
	for _, name := range slices.Sorted(maps.Keys(report.recoded)) {
		r, levels := report.recoded[name], o.Levels[name]
		left := r.leftIn(table.Column(name))
		merges := slices.ContainsFunc(left, func(value string) bool { return r.gives(levels, value) })
		for _, key := range slices.Sorted(maps.Keys(levels)) {
			_, _, isNumber := rawfile.AnyNumber(key)
			switch {
			case r.used[key]:
			case left != nil && (!isNumber || merges):
				return fmt.Errorf(
					"data.levels.%s: no row has %q, and no key matches the column's %s; "+
						"write the keys as the file has them, and give each of its values one",
					name, key, suggest.List(left),
				)
			default:
				report.warn("data.levels.%s: no row has %q", name, key)
			}
		}
	}
	return nil
}

// leftIn returns the values that no key matched, and that the kept rows have.
func (r *recoding) leftIn(c *Column) (left []string) {
	if c == nil { // it only selected rows, or stood in for another
		return nil
	}
	for _, value := range slices.Sorted(maps.Keys(r.left)) {
		x, isNumber := textNumber(value)
		if slices.Contains(c.Levels, value) || c.Levels == nil && isNumber && slices.Contains(c.Values, x) {
			left = append(left, value)
		}
	}
	return left
}

// gives reports whether some key turned its rows into the value.
func (r *recoding) gives(levels map[string]float64, value string) bool {
	x, isNumber := textNumber(value)
	for key := range r.used {
		if isNumber && levels[key] == x {
			return true
		}
	}
	return false
}

// isDeliberate reports whether the levels have settled a column's coding, so that it needs no second look.
func (r *recoding) isDeliberate(levels map[string]float64) bool {
	return r != nil && (len(r.left) == 0 || len(r.used) == len(levels))
}
