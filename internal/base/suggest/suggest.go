// Package suggest words the error for a name that is not among the known ones.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Unknown says that name is no known thing of its kind, and offers the nearest that is.
func Unknown(kind, name string, known []string) error {
	if len(known) == 0 {
		return fmt.Errorf("unknown %s %q; there is none to choose from", kind, name)
	}
	if nearest, near := Nearest(name, known); near {
		return fmt.Errorf("unknown %s %q; did you mean %q? (known: %s)", kind, name, nearest, List(known))
	} else if len(known) > 5 {
		return fmt.Errorf("unknown %s %q; the nearest is %q (known: %s)", kind, name, nearest, List(known))
	}
	return fmt.Errorf("unknown %s %q; choose from %s", kind, name, List(known))
}

// Nearest returns the known name that is fewest edits away, and whether it is near enough to be a slip.
func Nearest(name string, known []string) (nearest string, near bool) {
	name, least := strings.ToLower(name[:min(len(name), 200)]), -1
	for _, candidate := range known {
		distance := levenshtein.ComputeDistance(name, strings.ToLower(candidate[:min(len(candidate), 200)]))
		if least < 0 || distance < least {
			nearest, least = candidate, distance
		}
	}
	return nearest, least >= 0 && least <= max(2, len(name)/4) && least < len(name)
}

// List joins names for a message, and cuts a long list short.
func List(names []string) string {
	const most = 40
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
