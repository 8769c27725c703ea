// Package history keeps a subject's trials in the order in which they happened, the unfitted ones too. From those it
// works out what a model carries to each trial, and simulates whole blocks.
//
// In a fit the carried values follow from the parameters and the observed outcomes alone. So the likelihood is still
// a product over trials, each given all before it, and its carried values are to a trial what conditions are.
package history

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/models"
)

// Options say how a model meets the trials.
type Options struct {
	Model      *models.Setup
	Conditions map[string][]float64 // that all trials share
	Restart    []string             // columns at whose changes the model starts anew
	// Sets are the combinations of levels that each have their own parameters. TeachingBy are the columns by which
	// those parameters differ that the carried values depend on.
	Sets       []map[string]string
	TeachingBy []string
}

// A History is all of one subject's trials.
type History struct {
	Options
	Trials *datasets.Table
	// Fitted has, for each fitted trial in turn, its row in Trials.
	Fitted []int
	// IsRemoved marks the rows that only teach. Other unfitted ones are outside a window, and the model accounts
	// for them.
	IsRemoved []bool
	// Places count the rows of each block, from 1.
	Places []float64
	Set    []int // by row

	restarts []bool
}

// New puts the unfitted rows among the fitted ones, which have the given numbers among those of all subjects. The
// unfitted ones are laid out as datasets.Selection has them, and may be nil.
func New(fitted, unfitted *datasets.Table, number func(row int) int, o Options) (*History, error) {
	h := &History{Options: o}
	if unfitted == nil {
		unfitted = &datasets.Table{}
	}
	var order []int
	before, isRemoved := unfitted.Values(datasets.KeptBefore), unfitted.Values(datasets.IsRemoved)
	for row, other := 0, 0; row < fitted.Rows() || other < len(before); {
		if other < len(before) && (row == fitted.Rows() || int(before[other]) <= number(row)) {
			order, h.IsRemoved = append(order, fitted.Rows()+other), append(h.IsRemoved, isRemoved[other] == 1)
			other++
			continue
		}
		h.Fitted = append(h.Fitted, len(order))
		order, h.IsRemoved = append(order, row), append(h.IsRemoved, false)
		row++
	}
	all := fitted.Clone()
	all.Append(laidOutAs(fitted, unfitted))
	h.Trials = all.Take(order)
	h.findBlocks()
	return h, h.findSets()
}

// laidOutAs returns a table with the columns of another. Those that it lacks are missing.
func laidOutAs(like, table *datasets.Table) *datasets.Table {
	laidOut := &datasets.Table{}
	for _, c := range like.Columns {
		if own := table.Column(c.Name); own != nil {
			laidOut.Columns = append(laidOut.Columns, own)
		} else {
			laidOut.Add(c.Name, c.Unit, slices.Repeat([]float64{math.NaN()}, table.Rows()))
		}
	}
	return laidOut
}

func (h *History) findBlocks() {
	for row := range h.Trials.Rows() {
		changes := func(name string) bool {
			blocks := h.Trials.Column(name)
			return blocks.Text(row) != blocks.Text(row-1)
		}
		h.restarts = append(h.restarts, row == 0 || slices.ContainsFunc(h.Restart, changes))
		place := 1.0
		if !h.restarts[row] {
			place += h.Places[row-1]
		}
		h.Places = append(h.Places, place)
	}
}

// findSets gives each row the set with its levels. One that is not fitted may have levels that no set has, and then
// takes one that teaches as they would.
func (h *History) findSets() error {
	for row := range h.Trials.Rows() {
		agreesIn := func(columns []string) int {
			return slices.IndexFunc(h.Sets, func(levels map[string]string) bool {
				differs := func(name string) bool { return levels[name] != h.Trials.Column(name).Text(row) }
				return !slices.ContainsFunc(columns, differs)
			})
		}
		set := agreesIn(slices.Collect(maps.Keys(h.Sets[0])))
		if set < 0 {
			set = agreesIn(h.TeachingBy)
		}
		if set < 0 {
			var levels []string
			for _, name := range h.TeachingBy {
				levels = append(levels, fmt.Sprintf("%s = %q", name, h.Trials.Column(name).Text(row)))
			}
			return fmt.Errorf(
				"rows with %s teach the model, but none of them is fitted, so what they teach has no parameter; "+
					`keep some, or set data.removed_rows = "skip"`, strings.Join(levels, " and "),
			)
		}
		h.Set = append(h.Set, set)
	}
	return nil
}

// Hash identifies the trials, their order and their blocks.
func (h *History) Hash() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, h.Trials.Hash(), h.Fitted, h.IsRemoved, h.restarts)))
}

// Carried returns the values that each row begins with, given the parameters of each set. It also counts the rows
// that left a value as it was, since they lack something that it needs.
func (h *History) Carried(params [][]float64) (values map[string][]float64, incomplete int) {
	b := &models.Batch{}
	h.Model.Prepare(b, params[0], h.Conditions, h.Trials.Rows())
	for _, c := range h.Trials.Columns {
		if _, isCondition := b.Conditions[c.Name]; isCondition {
			b.Conditions[c.Name] = c.Values
		} else if _, isOutcome := b.Outcomes[c.Name]; isOutcome {
			b.Outcomes[c.Name] = c.Values
		}
	}
	for i, p := range h.Model.Parameters {
		differs := func(own []float64) bool { return own[i] != params[0][i] }
		if !slices.Contains(h.Model.Teachers, p.Name) || !slices.ContainsFunc(params, differs) {
			continue
		}
		if b.Varying == nil {
			b.Varying = map[string][]float64{}
		}
		for _, set := range h.Set {
			b.Varying[p.Name] = append(b.Varying[p.Name], params[set][i])
		}
	}
	incomplete = h.Model.Learn(b, h.restarts)
	return b.Carried, incomplete
}
