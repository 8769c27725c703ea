package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A model that learns takes the order of the files for that of the trials.

var digitsOrNot = regexp.MustCompile(`\d+|\D+`)

// byNumbers orders names as people count, with run2 before run10.
func byNumbers(a, b string) int {
	isNumber := func(part string) bool { return part[0] >= '0' && part[0] <= '9' }
	byPart := func(x, y string) int {
		if !isNumber(x) || !isNumber(y) {
			return cmp.Compare(x, y)
		}
		x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y))
	}
	return slices.CompareFunc(digitsOrNot.FindAllString(a, -1), digitsOrNot.FindAllString(b, -1), byPart)
}

// fileOf returns the name of the file that a kept row is from.
func (a *LoadReport) fileOf(row int) string {
	i, _ := slices.BinarySearch(a.fileEnds, row+1)
	return a.Files[i].Name
}

// fileAtFault returns the name of the file with the row that an error has as its Row, or else of the first.
func (a *LoadReport) fileAtFault(err error) string {
	var placed interface{ Row() int }
	if errors.As(err, &placed) {
		return a.fileOf(placed.Row())
	}
	return a.Files[0].Name
}

// noteFileOrder gives that order if learning goes on from one file to another. It warns of a list in the order of
// text, as a shell makes of run*.csv.
func (a *LoadReport) noteFileOrder(table *Table, wants []Want) {
	lastFile, goesOn, hasWarned := map[string]string{}, false, false
	for row := 0; len(a.Files) > 1 && isLearnedFrom(wants) && row < table.Rows(); row++ {
		block, name := blockOf(table, row, wants), a.fileOf(row)
		if last, isKnown := lastFile[block]; isKnown && last != name {
			goesOn = true
			if !hasWarned && last < name && byNumbers(last, name) > 0 {
				a.warn(
					"The model learns from %s before %s, as they are listed. For the order of their numbers, "+
						"list them so, or give a pattern with * in quotes", last, name,
				)
				hasWarned = true
			}
		}
		lastFile[block] = name
	}
	if goesOn {
		var names []string
		for _, file := range a.Files {
			names = append(names, file.Name)
		}
		a.Notes = append(a.Notes, fmt.Sprintf("the model learns from the files in the order %s", listed(names)))
	}
}
