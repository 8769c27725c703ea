package files

import (
	"slices"
	"strings"
)

// IsLitter reports whether a name is one that a system puts in folders unasked.
func IsLitter(name string) bool {
	known := []string{".ds_store", ".localized", "thumbs.db", "desktop.ini", ".directory", "lost+found"}
	return slices.Contains(known, strings.ToLower(name)) || strings.HasPrefix(name, "._")
}
