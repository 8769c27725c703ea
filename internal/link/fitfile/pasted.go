package fitfile

import (
	"fmt"
	"maps"
	"slices"
)

// A cure is printed in full, as data.columns = { ... }. Pasted under some [table], TOML makes it a key of that
// table. It is moved to where it belongs, and takes the place of what was there.

// curable lists the keys under [data] that cures name.
var curable = []string{
	"columns", "confirm", "deadline", "decimal", "delimiter", "derive", "drop", "drop_missing", "encoding",
	"header_line", "keep", "levels", "missing", "names", "not_missing", "sheet", "skip", "subject", "units",
	"variable", "where",
}

func (f *File) movePasted(top map[string]any) {
	for _, name := range slices.Sorted(maps.Keys(top)) {
		f.movePastedFrom(top[name], top)
	}
}

func (f *File) movePastedFrom(content any, top map[string]any) {
	items, _ := content.([]any)
	for _, item := range items {
		f.movePastedFrom(item, top)
	}
	table, _ := content.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(table)) {
		inner, _ := table[name].(map[string]any)
		if len(inner) == 0 || !isPasted(name, inner) {
			f.movePastedFrom(table[name], top)
			continue
		}
		delete(table, name)
		if top[name] == nil {
			top[name] = map[string]any{}
		}
		if home, isTable := top[name].(map[string]any); isTable {
			f.merge(name, home, inner)
		}
	}
}

// isPasted tells a cure from a column or a parameter that happens to be named data or parameters.
func isPasted(name string, table map[string]any) bool {
	for key, content := range table {
		_, isTable := content.(map[string]any)
		isOwnKey := slices.Contains([]string{"min", "max", "start", "values", "by", "formula", "prior", "same_as"}, key)
		if name == "data" && !slices.Contains(curable, key) || name == "parameters" && isOwnKey && !isTable {
			return false
		}
	}
	return name == "data" || name == "parameters"
}

func (f *File) merge(prefix string, home, pasted map[string]any) {
	for _, key := range slices.Sorted(maps.Keys(pasted)) {
		old, hadTable := home[key].(map[string]any)
		entries, isTable := pasted[key].(map[string]any)
		earlier, hadList := home[key].([]any)
		items, isList := pasted[key].([]any)
		switch {
		case hadTable && isTable:
			for _, name := range slices.Sorted(maps.Keys(entries)) {
				f.replace(prefix+"."+key+"."+name, old, name, entries[name])
			}
		case hadList && isList && key != "names":
			home[key] = append(earlier, items...)
		case prefix == "data" && isTable && home[key] != nil: // it was given once for all columns
			entries[""] = home[key]
			home[key] = entries
		default:
			f.replace(prefix+"."+key, home, key, pasted[key])
		}
	}
}

func (f *File) replace(fullKey string, table map[string]any, key string, content any) {
	if table[key] != nil {
		f.notes = append(f.notes, fmt.Sprintf("%s is set twice, and the line that names it in full holds", fullKey))
	}
	table[key] = content
}
