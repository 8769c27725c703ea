package expr

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// String writes the expression so that [Parse] reads it back, with only the brackets that it needs.
func (n *Node) String() string {
	switch {
	case n.Kind == Reduction:
		return n.Text + "(" + listed(n.Args) + " for " + listed(n.Over) + ")"
	case n.Kind == Name && n.Args != nil:
		return QuoteName(n.Text) + "[" + listed(n.Args) + "]"
	case n.Kind == Name:
		return QuoteName(n.Text)
	case n.Kind == Text:
		return Quote(n.Text)
	case n.Kind == None:
		return "none"
	case n.Kind == Number && math.IsInf(n.Number, 1):
		return "inf"
	case n.Kind == Number:
		return strings.TrimSpace(strconv.FormatFloat(n.Number, 'g', -1, 64) + " " + n.Text)
	case n.IsCall(Negate):
		return "-" + n.Args[0].within(bindsSign)
	case n.IsCall("not"):
		return "not " + n.Args[0].within(bindsNot)
	case precedence[n.Text] == bindsComparison, n.IsCall("^"):
		return n.Args[0].within(n.binds()+1) + " " + n.Text + " " + n.Args[1].within(n.binds()+1)
	case precedence[n.Text] > 0:
		return n.Args[0].within(n.binds()) + " " + n.Text + " " + n.Args[1].within(n.binds()+1)
	}
	return n.Text + "(" + listed(n.Args) + ")"
}

func (n *Node) binds() int {
	switch {
	case n.IsCall(Negate):
		return bindsSign
	case n.IsCall("not"):
		return bindsNot
	case n.Kind == Call && precedence[n.Text] > 0:
		return precedence[n.Text]
	}
	return math.MaxInt
}

// within writes an operand, in brackets unless it binds at least so tightly.
func (n *Node) within(least int) string {
	if n.binds() < least {
		return "(" + n.String() + ")"
	}
	return n.String()
}

// Quote writes a text as an expression takes it.
func Quote(text string) string {
	if strings.Contains(text, "'") {
		return `"` + text + `"`
	}
	return "'" + text + "'"
}

// QuoteName writes a column's name as an expression takes it.
func QuoteName(name string) string {
	isWord := name != "" && span(name, 0, isNamePart) == len(name) && span(name, 0, unicode.IsDigit) == 0
	if isWord && !slices.Contains(Keywords, name) {
		return name
	}
	return "`" + name + "`"
}
