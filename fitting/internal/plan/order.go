package plan

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/models"
)

// A learner takes a subject's rows for the order of its trials. These stop at data that say otherwise. They run
// when data are loaded, and so never stop a stored run.

const orderColumn = "trial"

var orderAliases = []string{
	"trial_number", "trial_num", "trial_nr", "trial_no", "trial_n", "trial_index", "trial_idx", "trial_block",
	"trial_in_block", "trials.thisN",
}

const sortCure = "The model learns in the order of the rows, so sort them as the trials happened"

// A rowError tells [datasets.Load] which row it is about, so that the right file is named.
type rowError struct {
	error
	row int
}

func (e rowError) Row() int { return e.row }

// placeOf words a row's subject and block.
func (s *Settings) placeOf(trials *datasets.Table, row int) string {
	var parts []string
	for _, name := range append([]string{s.Subject}, s.Restart...) {
		if c := trials.Column(name); c != nil {
			parts = append(parts, name+" "+c.Text(row))
		}
	}
	return strings.Join(parts, ", ")
}

// blocksOf returns the runs of each subject's rows in which the learner goes on.
func (s *Settings) blocksOf(trials *datasets.Table) (blocks [][]int) {
	current := map[string]int{} // by subject
	for row := range trials.Rows() {
		subject := ""
		if c := trials.Column(s.Subject); c != nil {
			subject = c.Text(row)
		}
		i, isKnown := current[subject]
		if !isKnown || s.placeOf(trials, row) != s.placeOf(trials, blocks[i][0]) {
			i, blocks = len(blocks), append(blocks, nil)
		}
		blocks[i], current[subject] = append(blocks[i], row), i
	}
	return blocks
}

// checkBlocks stops at a block that ends and then comes again.
func (s *Settings) checkBlocks(trials *datasets.Table) error {
	seen := map[string]bool{}
	for _, rows := range s.blocksOf(trials) {
		place := s.placeOf(trials, rows[0])
		if seen[place] {
			return rowError{fmt.Errorf(
				"the rows of %s end, and begin again at row %d of those that are kept. %s. If each session numbers "+
					`its blocks anew, name both, as in data.restart = ["session", %q]`,
				place, rows[0]+1, sortCure, s.Restart[len(s.Restart)-1],
			), rows[0]}
		}
		seen[place] = true
	}
	return nil
}

// checkOrder stops at trial numbers that do not rise within a block, and at rows that are sorted by an RT.
func (s *Settings) checkOrder(trials *datasets.Table) error {
	const leastSorted = 12 // different RTs are in order once in 240 million times
	numbers := trials.Column(orderColumn)
	for _, rows := range s.blocksOf(trials) {
		where := ""
		if place := s.placeOf(trials, rows[0]); place != "" {
			where = " of " + place
		}
		for i := 1; numbers != nil && i < len(rows); i++ {
			earlier, noEarlier := strconv.ParseFloat(numbers.Text(rows[i-1]), 64)
			later, noLater := strconv.ParseFloat(numbers.Text(rows[i]), 64)
			if noEarlier == nil && noLater == nil && later <= earlier {
				return rowError{fmt.Errorf(
					"trial %g follows trial %g in the rows%s. %s. If a new block or subject begins there, name its "+
						"column in data.restart or data.subject",
					later, earlier, where, sortCure,
				), rows[i]}
			}
		}
		for _, name := range s.Model.OutcomesOf(models.Response) {
			var times []float64
			for i := 0; trials.Column(name) != nil && i < len(rows); i++ {
				times = append(times, trials.Values(name)[rows[i]])
			}
			times = slices.DeleteFunc(times, math.IsNaN)
			if len(cells.Distinct(times)) >= leastSorted && slices.IsSorted(times) {
				return rowError{fmt.Errorf("the rows%s are sorted by %s. %s", where, name, sortCure), rows[0]}
			}
		}
	}
	return nil
}
