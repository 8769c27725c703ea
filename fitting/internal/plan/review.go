package plan

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/tomltext"
	"github.com/rtfit/rtfit/models"
)

// These stop at a condition that the model can take, but that the user likely means otherwise. They run when
// data are loaded, and so never stop a stored run.

func (s *Settings) reviewCondition(c models.Condition, trials *datasets.Table, file datasets.FileReport) error {
	if c.InSites {
		return checkSites(c, trials, file)
	}
	multiplied := s.multipliedBy(c)
	for _, name := range multiplied {
		if err := s.checkCountsOnce(name, c, trials, file); err != nil {
			return err
		}
	}
	if multiplied != nil && slices.Contains(strengthNames, c.Name) {
		return s.checkSign(c, trials, file)
	}
	return nil
}

// checkSites stops at numbers that are codes for the targets. As sites of a field they would all be one place.
func checkSites(c models.Condition, trials *datasets.Table, file datasets.FileReport) error {
	// An input is about ten sites wide, and the fields' usual targets are 30 sites to either side of the middle.
	const mostCode, first, last = 10, 70, 130
	codes := cells.Distinct(trials.Values(c.Name))
	isSite := func(x float64) bool { return x != math.Trunc(x) || math.Abs(x) > mostCode }
	if len(codes) == 0 || slices.ContainsFunc(codes, isSite) {
		return nil
	}
	sites := map[string]float64{}
	for i, code := range codes {
		sites[fmt.Sprint(code)] = math.Round(first + (last-first)*float64(i)/float64(max(1, len(codes)-1)))
	}
	return fmt.Errorf(
		"column %q holds only %v, which look like codes, but the model takes %s in sites of its field (%s). "+
			`Give each code its sites, as with data.levels = { %s = %s }, or set data.columns = { %s = "" }`,
		file.Columns[c.Name], codes, c.Name, c.Meaning, c.Name, tomltext.Numbers(sites), c.Name,
	)
}

var comments = regexp.MustCompile(`#.*`)

// multipliedBy lists the parameters that a model file multiplies by a stimulus's strength. Such a condition is
// known by its default of 1, which leaves them as they are.
func (s *Settings) multipliedBy(c models.Condition) (names []string) {
	if c.Default != 1 || c.Levels != nil {
		return nil
	}
	equations := comments.ReplaceAllString(s.Model.Source, "")
	candidates := s.Model.ParameterNames()
	if s.Model.Formulas != nil {
		candidates = append(candidates, slices.Sorted(maps.Keys(s.Model.Formulas.Of))...)
	}
	for _, name := range candidates {
		a, b := regexp.QuoteMeta(name), regexp.QuoteMeta(c.Name)
		product := fmt.Sprintf(`\b(%s\s*\*\s*%s|%[2]s\s*\*\s*%[1]s)\b`, a, b)
		if regexp.MustCompile(product).MatchString(equations) {
			names = append(names, name)
		}
	}
	return names
}

// checkCountsOnce stops at a parameter that is made to vary with the very condition that multiplies it.
func (s *Settings) checkCountsOnce(
	name string, c models.Condition, trials *datasets.Table, file datasets.FileReport,
) error {
	strengths := trials.Values(c.Name)
	if len(cells.Distinct(strengths)) < 2 {
		return nil
	}
	if f := s.Model.Formulas; f != nil && isUsed(c.Name, models.Formulas{Of: map[string]string{name: f.Of[name]}}) {
		return fmt.Errorf(
			"the formula of %s uses %s, by which the model then multiplies it again. To have the formula alone, "+
				`write level for %[2]s in it, and set data.derive = { level = %s } and data.columns = { %[2]s = "" }`,
			name, c.Name, tomltext.String(expr.QuoteName(file.Columns[c.Name])),
		)
	}
	columns := s.ByOf(name)
	if len(columns) == 0 || !determine(trials, columns, strengths) {
		return nil
	}
	var renamed []string
	for _, column := range columns {
		if column == c.Name {
			column = "level"
		}
		renamed = append(renamed, tomltext.String(column))
	}
	cure := fmt.Sprintf(`data.columns = { %s = "" }`, c.Name)
	if slices.Contains(columns, c.Name) {
		cure += fmt.Sprintf(
			` and data.derive = { level = %s } and parameters.%s = { by = [%s] }`,
			tomltext.String(expr.QuoteName(file.Columns[c.Name])), name, strings.Join(renamed, ", "),
		)
	}
	return fmt.Errorf(
		"%s is free at each level of %s, and the model also multiplies it by %s, which is column %q. "+
			"Each estimate would be the true one divided by that. To estimate them as they are, set %s",
		name, strings.Join(columns, " and "), c.Name, file.Columns[c.Name], cure,
	)
}

// determine reports whether all trials that agree in some columns have the same value.
func determine(trials *datasets.Table, columns []string, values []float64) bool {
	valueAt := map[string]float64{}
	for row, value := range values {
		level := ""
		for _, name := range columns {
			if column := trials.Column(name); column != nil {
				level += column.Text(row) + "\x00"
			}
		}
		if earlier, isKnown := valueAt[level]; isKnown && earlier != value {
			return false
		}
		valueAt[level] = value
	}
	return true
}

// strengthNames are those of a condition whose sign, unlike that of compatibility, says which bound is correct.
var strengthNames = []string{"strength", "coherence", "coh", "contrast", "evidence"}

// checkSign stops at a signed strength beside a choice that is coded by accuracy. A negative strength drives the
// model to the lower bound, so the drift would come out near 0.
func (s *Settings) checkSign(c models.Condition, trials *datasets.Table, file datasets.FileReport) error {
	choices := s.Model.OutcomesOf(models.Choice)
	if len(choices) == 0 || trials.Column(choices[0]) == nil {
		return nil
	}
	count, upper := map[bool]float64{}, map[bool]float64{}
	chosen := trials.Values(choices[0])
	for row, strength := range trials.Values(c.Name) {
		if strength != 0 && (chosen[row] == 0 || chosen[row] == 1) {
			count[strength < 0]++
			upper[strength < 0] += chosen[row]
		}
	}
	negative, positive := upper[true]/count[true], upper[false]/count[false]
	// Both sides are above chance, by so many standard errors, and they are nearer each other than to chance.
	const chance, deviations = 0.5, 3
	isAboveChance := negative-chance > deviations*chance/math.Sqrt(count[true])
	if !isAboveChance || !(math.Abs(positive-negative) < min(positive, negative)-chance) {
		return nil
	}
	return fmt.Errorf(
		"column %q has a sign, but %s is 1 about as often where it is negative (%.0f%%) as where it is "+
			"positive (%.0f%%). So the choice is coded by accuracy, and the model takes a negative %s to favour "+
			"errors. To drop the sign, set data.derive = { %[5]s = %s }",
		file.Columns[c.Name], choices[0], 100*negative, 100*positive, c.Name,
		tomltext.String("abs("+expr.QuoteName(file.Columns[c.Name])+")"),
	)
}
