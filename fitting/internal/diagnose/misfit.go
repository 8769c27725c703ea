package diagnose

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/models"
)

const (
	// An aspect is missed if its own errors would be as large by chance once in a thousand fits. That is
	// strict, since a fit has many aspects.
	missedLevel = 0.001
	// No more aspects, and no more cells of each, are named.
	mostNamed = 3
)

func isBeyondChance(d result.Discrepancy) bool {
	return inference.NewTest(d.ChiSquare, d.Errors).P < missedLevel
}

// excess is how far the chi-square is above what chance gives on average.
func excess(d result.Discrepancy) float64 { return d.ChiSquare - float64(d.Errors) }

// discrepancies sums errors by aspect, and returns the weightiest first.
func discrepancies(misses []inference.Miss) (all []result.Discrepancy) {
	misses = slices.Clone(misses)
	slices.SortStableFunc(misses, func(a, b inference.Miss) int { return cmp.Compare(b.Z*b.Z, a.Z*a.Z) })
	worst := map[string]float64{}
	for _, miss := range misses {
		square := float64(miss.Z * miss.Z)
		i := slices.IndexFunc(all, func(d result.Discrepancy) bool { return d.Aspect == miss.Aspect })
		if i < 0 {
			i, all = len(all), append(all, result.Discrepancy{Aspect: miss.Aspect, Cells: []int{}})
			worst[miss.Aspect] = square
		}
		all[i].ChiSquare += square
		all[i].Errors++
		const notableShare = 4 // a cell is named if it has a quarter of the worst one's
		for _, cell := range miss.Cells {
			if notableShare*square >= worst[miss.Aspect] && !slices.Contains(all[i].Cells, cell) {
				all[i].Cells = append(all[i].Cells, cell)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b result.Discrepancy) int { return cmp.Compare(excess(b), excess(a)) })
	return all
}

// drivers returns the aspects behind a rejection: the weightiest, and any other that is beyond chance.
func drivers(misses []inference.Miss) (named []result.Discrepancy) {
	for i, d := range discrepancies(misses) {
		if i == 0 || isBeyondChance(d) && len(named) < mostNamed {
			named = append(named, d)
		}
	}
	return named
}

// unfitted returns the statistics that a fit of moments does not compare, and misses.
func (d diagnosis) unfitted() []result.Discrepancy {
	o := d.Settings.Objective
	if o.Kind != settings.Moments || d.Settings.FromSummaries || d.IsUnweighted() || d.Surface.Budget.Trial.NoiseFree {
		return nil
	}
	if first, _ := d.Settings.Model.Outcome(o.Outcomes[0]); first.Kind == models.Choice {
		return nil
	}
	others := slices.DeleteFunc(statistics.Names(o.Outcomes), func(name string) bool {
		return slices.Contains(o.Statistics, name) || name == statistics.ResponseRateName // which has its own warning
	})
	options := d.MomentsOptions(others)
	options.Moderated, options.CorrelationWeight = true, 1
	compared, err := objective.NewMoments(d.Surface.Data, options)
	if err != nil {
		return nil
	}
	all := discrepancies(inference.Misses(compared, d.Check.Summaries))
	return slices.DeleteFunc(all, func(miss result.Discrepancy) bool { return !isBeyondChance(miss) })
}

// inWords lists discrepancies in words, with their cells if the fit has several.
func inWords(fit *result.SubjectFit, all []result.Discrepancy) string {
	var parts []string
	for _, d := range all {
		var names []string
		for _, cell := range d.Cells[:min(mostNamed, len(d.Cells))] {
			names = append(names, cellName(fit, cell))
		}
		switch {
		case len(fit.Cells) == 1 || names == nil:
			parts = append(parts, d.Aspect)
		case len(d.Cells) == len(fit.Cells):
			parts = append(parts, d.Aspect+" (in all cells)")
		case len(d.Cells) > mostNamed:
			more := len(d.Cells) - mostNamed
			parts = append(
				parts,
				fmt.Sprintf("%s (at %s; and %d more cells)", d.Aspect, strings.Join(names, "; "), more),
			)
		default:
			parts = append(parts, fmt.Sprintf("%s (at %s)", d.Aspect, strings.Join(names, "; ")))
		}
	}
	return strings.Join(parts, ", and ")
}

func cellName(fit *result.SubjectFit, index int) string {
	cell := fit.Cells[index]
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(cell.Levels)) {
		parts = append(parts, name+" "+cell.Levels[name])
	}
	for _, name := range slices.Sorted(maps.Keys(cell.Conditions)) {
		differs := func(other result.Row) bool { return other.Conditions[name] != cell.Conditions[name] }
		if _, isLevel := cell.Levels[name]; isLevel || !slices.ContainsFunc(fit.Cells, differs) {
			continue
		}
		if bin, isBinned := cell.Bins[name]; isBinned {
			parts = append(parts, fmt.Sprintf("%s %.4g to %.4g", name, bin[0], bin[1]))
		} else {
			parts = append(parts, fmt.Sprintf("%s %.4g", name, cell.Conditions[name]))
		}
	}
	if parts != nil {
		return strings.Join(parts, ", ")
	}
	for _, other := range fit.Cells {
		for _, name := range slices.Sorted(maps.Keys(other.Conditions)) {
			if _, has := cell.Conditions[name]; !has {
				return "no " + name
			}
		}
	}
	return "all trials"
}
