package expr

import (
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// Subscripts reads those in square brackets, if any come next.
func (p *Parser) Subscripts() (all []*Node, err error) {
	open := p.Peek()
	if !p.Accept("[") {
		return nil, nil
	}
	for more := true; more; more = p.Accept(",") {
		subscript, err := p.Expression()
		if colon := p.Peek(); colon.Is(":") && colon.Pos.Line == open.Pos.Line && p.closesBracket() {
			return nil, colon.Pos.Errorf(
				"an array has no slices; use an index, and multiply by a test, as in sum((x <= 10)*u[x] for x)",
			)
		}
		if err != nil && p.Peek().Pos.Line == open.Pos.Line {
			return nil, err
		}
		if next := p.Peek(); err != nil || !next.Is(",", "]") && (next.Kind == End || next.Pos.Line > open.Pos.Line) {
			return nil, open.Pos.Errorf("this [ is not closed; add a ]")
		}
		all = append(all, subscript)
	}
	if err = p.Expect("]"); err == nil && p.Peek().Is("[") {
		err = p.Peek().Pos.Errorf("the indices share one pair of brackets; write u[x, y]")
	} else if err == nil && p.Peek().Is("(") && p.Second().Is("t") {
		err = p.Peek().Pos.Errorf("a state takes no time; write u[x] for now, and delay(u[x], lag) for its past")
	}
	return all, err
}

// closesBracket reports whether the next square bracket on this line is a closing one.
func (p *Parser) closesBracket() bool {
	line := p.Peek().Pos.Line
	next := slices.IndexFunc(p.tokens, func(t Token) bool { return t.Is("[", "]") || t.Pos.Line > line })
	return next >= 0 && p.tokens[next].Is("]")
}

// arraysAmong returns the names that have a subscript somewhere.
func arraysAmong(tokens []Token) map[string]bool {
	names := map[string]bool{}
	for i := 1; i < len(tokens); i++ {
		if tokens[i].Is("[") && tokens[i-1].Kind == Word {
			names[tokens[i-1].Text] = true
		}
	}
	return names
}

// reduction reads the indices that follow a call's argument, as in "for x, y" or "for x for y".
func (p *Parser) reduction(call *Node) error {
	switch {
	case lackingInModels[call.Text] != "":
		return call.Pos.Errorf("unknown reduction %q; write %s", call.Text, lackingInModels[call.Text])
	case !slices.Contains(Reductions, call.Text):
		return call.Pos.Errorf("%v", suggest.Unknown("reduction", call.Text, Reductions))
	case len(call.Args) != 1 || !p.Accept("for"):
		return call.Pos.Errorf("%s takes one expression and its index; write %[1]s(u[x] for x)", call.Text)
	}
	call.Kind = Reduction
	for more := true; more; more = p.Accept(",") || p.Accept("for") {
		if p.Peek().Kind != Word {
			return p.Unexpected("an index")
		}
		name := p.Next()
		call.Over = append(call.Over, &Node{Kind: Name, Pos: name.Pos, Text: name.Text})
	}
	if p.Peek().Is("in", "if") {
		return p.Peek().Pos.Errorf(
			"a reduction takes its index's whole range; to leave sites out of a sum, multiply by a test, " +
				"as in sum((x <= 20)*u[x] for x)",
		)
	}
	return nil
}

func listed(nodes []*Node) string {
	texts := make([]string, len(nodes))
	for i, n := range nodes {
		texts[i] = n.String()
	}
	return strings.Join(texts, ", ")
}
