package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A mutant is a package with one deliberate error.
type mutant struct {
	folder, fault string
	swaps         []string // a text and what takes its place, in turn
}

func (m mutant) String() string { return m.folder + ": " + m.fault }

// parse reads the list. In a text, \n and \t stand for a new line and a tab.
func parse(list string) (all []mutant, err error) {
	unescape := strings.NewReplacer(`\n`, "\n", `\t`, "\t")
	for _, entry := range strings.Split(strings.TrimSpace(list), "\n\n") {
		lines := strings.Split(entry, "\n")
		if strings.HasPrefix(entry, "#") {
			continue
		}
		folder, fault, hasColon := strings.Cut(lines[0], ": ")
		if !hasColon || len(lines) == 1 || len(lines)%2 == 0 {
			return nil, fmt.Errorf("%q needs a package and a colon, and then pairs of lines", lines[0])
		}
		m := mutant{folder: folder, fault: fault}
		for i, line := range lines[1:] {
			sign := [...]string{"- ", "+ "}[i%2]
			text, hasSign := strings.CutPrefix(line, sign)
			if !hasSign {
				return nil, fmt.Errorf("%v: %q must begin with %q", m, line, sign)
			}
			m.swaps = append(m.swaps, unescape.Replace(text))
		}
		all = append(all, m)
	}
	return all, nil
}

// sources returns the files that the error changes, by their paths.
func (m mutant) sources() (map[string]string, error) {
	paths, err := filepath.Glob(filepath.Join(m.folder, "*.go"))
	if err != nil {
		return nil, err
	}
	changed, everything := map[string]string{}, ""
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		source, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		everything += string(source)
		if mutated := strings.NewReplacer(m.swaps...).Replace(string(source)); mutated != string(source) {
			changed[path] = mutated
		}
	}
	for i := 0; i < len(m.swaps); i += 2 {
		if count := strings.Count(everything, m.swaps[i]); count != 1 {
			return nil, fmt.Errorf("%v: %q occurs %d times; make the same error in today's code", m, m.swaps[i], count)
		}
	}
	return changed, nil
}
