package group

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/subject"
)

// DrawTable has a row for each draw of each subject, and a column for each free parameter of any.
func DrawTable(subjects []*plan.Subject, all []subject.Fitted) *datasets.Table {
	table := &datasets.Table{}
	var names []string
	for _, found := range all {
		names = append(names, slices.DeleteFunc(slices.Clone(found.Fit.Free), func(name string) bool {
			return slices.Contains(names, name)
		})...)
	}
	for i, found := range all {
		if found.Draws == nil {
			continue
		}
		s, space, own := subjects[i].Settings, subjects[i].Surface.Space, &datasets.Table{}
		for _, name := range names {
			values := slices.Repeat([]float64{math.NaN()}, len(found.Draws))
			for row, index := 0, space.Index(name); index >= 0 && row < len(values); row++ {
				values[row] = space.Dimensions[index].Value(found.Draws[row][index])
			}
			own.Add(name, s.Model.Unit(plan.BaseName(name)), values)
		}
		if s.Subject != "" {
			own.AddLabel(s.Subject, subjects[i].Name)
		}
		table.Append(own)
	}
	return table
}

// newDrawTable has a row for each draw of the group, and numbers its chain.
func newDrawTable() *datasets.Table {
	var chains, draws []float64
	for row := range hierarchy.Chains * hierarchy.ChainDraws {
		chains = append(chains, float64(1+row/hierarchy.ChainDraws))
		draws = append(draws, float64(1+row%hierarchy.ChainDraws))
	}
	table := &datasets.Table{}
	table.Add("chain", "", chains)
	table.Add("draw", "", draws)
	return table
}
