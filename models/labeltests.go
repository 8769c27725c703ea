package models

import (
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A batch has only numbers. So each comparison of labels in a formula, such as dbs == 'on', becomes a condition
// of that name, which is 1 or 0.

func hasText(n *expr.Node) (found bool) {
	n.Walk(func(part *expr.Node) { found = found || part.Kind == expr.Text || part.IsCall(expr.Lower) })
	return found
}

// takeOutTests puts those conditions in place of the comparisons.
func (m *formulaModel) takeOutTests(n *expr.Node, comparesColumns bool) error {
	known := &Setup{Spec: m.spec}
	isColumn := func(use *expr.Node) bool {
		_, noParameter := m.inner.Parameter(use.Text)
		_, noAdded := known.Parameter(use.Text)
		_, noOutcome := known.Outcome(use.Text)
		return use.Kind == expr.Name && noParameter != nil && noAdded != nil && noOutcome != nil
	}
	mayBeLabel := func(use *expr.Node) bool {
		_, noCondition := m.inner.Condition(use.Text)
		return comparesColumns && isColumn(use) && noCondition != nil
	}
	isTest := n.IsCall("==", "!=") && (hasText(n) || mayBeLabel(n.Args[0]) && mayBeLabel(n.Args[1]))
	if !isTest {
		for _, arg := range n.Args {
			if err := m.takeOutTests(arg, comparesColumns); err != nil {
				return err
			}
		}
		return nil
	}
	if n.Names() == nil || slices.ContainsFunc(n.Names(), func(use *expr.Node) bool { return !isColumn(use) }) {
		return n.Pos.Errorf("%s must compare the text with columns of the design, and no parameter or outcome", n)
	}
	name := n.String()
	if _, isNew := known.Condition(name); isNew != nil {
		m.spec.Conditions = append(m.spec.Conditions, Condition{
			Name: name, Meaning: "1 where this comparison in a formula is true", Required: true, IsTest: true,
		})
	}
	*n = expr.Node{Kind: expr.Name, Pos: n.Pos, Text: name}
	return nil
}

// refuseText is for a formula whose comparisons are taken out.
func refuseText(formula *expr.Node) error {
	if _, err := formula.IsText(func(string) string { return "" }); err != nil || !hasText(formula) {
		return err
	}
	return formula.Pos.Errorf("a formula gives a number, so it can only compare text, as in b*(drug == 'on')")
}
