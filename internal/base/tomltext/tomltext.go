// Package tomltext writes the parts of a line of TOML, for fit files and for cures that are pasted into them.
package tomltext

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// String writes a text in quotes. JSON's escapes are all valid in TOML.
func String(text string) string {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return strings.ReplaceAll(strings.TrimSpace(out.String()), "\x7f", `\u007f`)
}

var bare = regexp.MustCompile(`^[\w-]+$`)

// Key writes a key, in quotes if it needs them.
func Key(name string) string {
	if bare.MatchString(name) {
		return name
	}
	return String(name)
}

// Numbers writes a table of numbers on one line.
func Numbers(table map[string]float64) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(table)) {
		pairs = append(pairs, Key(name)+" = "+strconv.FormatFloat(table[name], 'f', -1, 64))
	}
	return "{ " + strings.Join(pairs, ", ") + " }"
}
