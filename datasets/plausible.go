package datasets

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

var millisecondsIn = map[string]float64{"s": 1000, "ms": 1, "us": 1e-3, "ns": 1e-6}

// commonCodes are what rigs and spreadsheets write for "no value".
var commonCodes = []float64{-99999, -32768, -9999, -1000, -999, -99, -9, -1, 0, 999, 9999, 32767, 65535, 99999, 999999}

// timeUnit finds a column's unit: from the fit file, the file, or the size of its values.
func (f *file) timeUnit(want Want, c *rawfile.Column, known map[string]string) (string, error) {
	if unit := cmp.Or(f.options.Units[want.Name], f.options.Units[""]); unit != "" {
		if millisecondsIn[unit] == 0 {
			return "", fmt.Errorf(`data.units gives %s the unit %q; use "ms", "s" or "us"`, want.Name, unit)
		}
		return unit, nil
	}
	for _, other := range want.UnitLike {
		if unit := known[other]; unit != "" && c.Unit == "" {
			return unit, nil
		}
	}
	likely, why := unitBySize(c.Cells, want.Role)
	stated := c.Unit
	switch {
	case millisecondsIn[stated] == 0 && likely != "":
		return likely, nil
	case millisecondsIn[stated] == 0:
		why = "its unit is unclear: " + why
	case want.Role == Outcome && (stated == "s" && likely == "ms" || stated == "ms" && likely == "s") &&
		f.Meta[rawfile.FormatKey] == "":
		why = fmt.Sprintf("it is marked as %s, but its values look like %s", stated, likely)
	default:
		return stated, nil
	}
	return "", fmt.Errorf(`column %q: %s; set data.units = { %s = "ms" } or "s"`, c.Header, why, want.Name)
}

// unitBySize returns the unit that the values plainly have, or else why there is none.
func unitBySize(cells []float64, role Role) (unit, why string) {
	var sizes []float64
	whole := true
	for _, x := range cells {
		if size := math.Abs(x); size > 0 && (x > 0 || role == Condition) &&
			(size < 99 && x != -1 || !slices.Contains(commonCodes, x)) {
			sizes = append(sizes, size)
			whole = whole && x == math.Trunc(x)
			if len(sizes) == 20_000 && len(cells) > 1_000_000 {
				break
			}
		}
	}
	if len(sizes) == 0 {
		return "ms", ""
	}
	slices.Sort(sizes)
	at := func(share float64) float64 { return sizes[int(share*float64(len(sizes)-1))] }
	typical := at(0.5)
	if role == Condition {
		typical = at(0.9) // a delay may often be near zero
	}
	switch {
	case role == Outcome && !whole && at(0.05) < 5 && at(0.95) > 100:
		return "", fmt.Sprintf(
			"it has values near %.3g and near %.3g, as if it mixed seconds and milliseconds", at(0.05), at(0.95),
		)
	case typical < 10 && !whole:
		return "s", ""
	case typical < 20_000 && (typical >= 50 || role == Condition && typical >= 10):
		return "ms", ""
	}
	return "", fmt.Sprintf("its values are near %.4g", typical)
}

// likelyCodes returns, in order, the values that are more likely codes for "missing" than measurements: a
// common code far from all other values, or a pile of one such or non-positive value.
func likelyCodes(want Want, cells, notMissing []float64, scale float64) (suspects []float64, counts map[float64]int) {
	isTime := want.Role == Outcome && want.isTime()
	counts = map[float64]int{}
	var n, sum, squares float64
	low, high := math.Inf(1), math.Inf(-1)
	for _, x := range cells {
		written := x / scale
		isCode := (written >= 999 || written <= -99 || isTime && written <= 0) && slices.Contains(commonCodes, written)
		if isCode || isTime && x < 0 {
			counts[x]++
		}
		if !isCode && !math.IsNaN(x) {
			n++
			sum += x
			squares += x * x
			low = min(low, x)
			high = max(high, x)
		}
	}
	reach := 2 * math.Sqrt(max(0, squares/n-sum*sum/(n*n)))
	for x, count := range counts {
		isCode := slices.Contains(commonCodes, x/scale) && (isTime || x/scale != -1000)
		apart := isCode && (n == 0 || x < low-reach || x > high+reach || low >= 0 && x < 0 ||
			isTime && low > 0 && x == 0)
		if !slices.Contains(notMissing, x/scale) &&
			(apart || isTime && count >= 5 && (isCode || count*1000 > len(cells)) &&
				count > 10*neighbours(cells, x)) {
			suspects = append(suspects, x)
		}
	}
	slices.Sort(suspects)
	return suspects, counts
}

// refuseCodes stops at the first of a column's likely codes.
func (f *file) refuseCodes(want Want, c *rawfile.Column, scale float64) error {
	suspects, counts := likelyCodes(want, c.Cells, f.options.NotMissing, scale)
	if len(suspects) == 0 {
		return nil
	}
	x := suspects[0]
	for i := range suspects {
		suspects[i] /= scale
	}
	list := fmt.Sprint(suspects[0])
	for _, other := range suspects[1:min(len(suspects), 8)] {
		list += fmt.Sprint(", ", other)
	}
	return fmt.Errorf(
		"%s: column %q holds %v (%d times), which looks like a code for a missing value; "+
			"if it is, set data.missing = { %s = [%s] }, and if not, data.not_missing = [%s]",
		f.Where(slices.Index(c.Cells, x)), c.Header, suspects[0], counts[x], want.Name, list, list,
	)
}

// neighbours returns how often the commonest other value within 20 ms of x occurs.
func neighbours(cells []float64, x float64) int {
	counts, most := map[float64]int{}, 0
	for _, other := range cells {
		if other != x && math.Abs(other-x) <= 20 {
			counts[other]++
			most = max(most, counts[other])
		}
	}
	return most
}
