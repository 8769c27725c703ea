package expr

import (
	"cmp"
	"math"
	"slices"
	"strconv"
)

// MaxNesting bounds brackets and calls within one another.
const MaxNesting = 64

// How tightly each operator binds, as in mathematics: -x^2 is -(x^2).
const (
	bindsOr = iota + 1
	bindsAnd
	bindsNot
	bindsComparison
	bindsSum
	bindsProduct
	bindsSign
	bindsPower
)

var precedence = map[string]int{
	"or": bindsOr, "and": bindsAnd, "+": bindsSum, "-": bindsSum, "*": bindsProduct, "/": bindsProduct, "^": bindsPower,
	"<": bindsComparison, "<=": bindsComparison, ">": bindsComparison, ">=": bindsComparison,
	"==": bindsComparison, "!=": bindsComparison,
}

// foreign gives the cure for other languages' operators.
var foreign = map[string]string{
	"&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "~": "not", "~=": "!=", "**": "^", ".*": "*", "./": "/",
	".^": "^", "%": "mod(a, b) for a remainder, or # to begin a comment,",
}

// Keywords are the words that cannot be names.
var Keywords = []string{"and", "or", "not", "none", "true", "false", "in", "inf"}

// A Parser reads tokens and expressions from a source.
type Parser struct {
	tokens []Token
	depth  int
	arrays map[string]bool
	// hasText says that the source is about data, and not a model file.
	hasText bool
}

// NewParser scans a source.
func NewParser(source string) (*Parser, error) {
	tokens, err := scan(source)
	return &Parser{tokens: tokens, arrays: arraysAmong(tokens)}, err
}

// Parse reads a source that is one expression, without draws or units.
func Parse(source string) (*Node, error) {
	p, err := NewParser(source)
	if err != nil {
		return nil, err
	}
	p.hasText = true
	node, err := p.Expression()
	if err != nil {
		return nil, err
	}
	for p.Peek().Kind == Newline {
		p.Next()
	}
	if p.Peek().Kind != End {
		return nil, p.Unexpected("an operator")
	}
	return node, node.CheckPlain()
}

// Peek returns the next token without taking it.
func (p *Parser) Peek() Token { return p.tokens[0] }

// Second returns the token after the next.
func (p *Parser) Second() Token { return p.tokens[min(1, len(p.tokens)-1)] }

// Next takes a token. The End is never used up.
func (p *Parser) Next() Token {
	token := p.tokens[0]
	if token.Kind != End {
		p.tokens = p.tokens[1:]
	}
	return token
}

// Is reports whether the token is one of the given words or symbols.
func (t Token) Is(texts ...string) bool {
	return (t.Kind == Word || t.Kind == Symbol) && slices.Contains(texts, t.Text)
}

// Accept takes the next token if it is the given word or symbol.
func (p *Parser) Accept(text string) bool {
	found := p.Peek().Is(text)
	if found {
		p.Next()
	}
	return found
}

// Expect takes a word or symbol that must come next.
func (p *Parser) Expect(text string) error {
	if !p.Accept(text) {
		return p.Unexpected(strconv.Quote(text))
	}
	return nil
}

// Unexpected returns the error for a next token that is not what is wanted.
func (p *Parser) Unexpected(wanted string) error {
	token := p.Peek()
	switch {
	case token.Kind == Symbol && foreign[token.Text] != "":
		return token.Pos.Errorf("write %s in place of %s", foreign[token.Text], token.Text)
	case token.Is("for"):
		return token.Pos.Errorf("for stands only within a reduction, as in sum(u[x] for x)")
	case token.Is("="):
		return token.Pos.Errorf("expected %s, not \"=\"; to compare, write ==", wanted)
	}
	return token.Pos.Errorf("expected %s, not %v", wanted, token)
}

// Expression reads one.
func (p *Parser) Expression() (*Node, error) {
	node, err := p.binary(bindsOr)
	next := p.Peek()
	if err == nil && (next.Kind == Numeral || next.Is("(") || next.Kind == Word && !next.Is("in", "for")) {
		return nil, next.Pos.Errorf("an operator is missing before %v; write a product with *, as 2*x", next)
	}
	return node, err
}

// binary reads operands joined by operators that bind at least so tightly.
func (p *Parser) binary(least int) (*Node, error) {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > MaxNesting {
		return nil, p.Peek().Pos.Errorf("this is nested over %d deep; give a part of it a name of its own", MaxNesting)
	}
	left, err := p.unary()
	for compared := false; err == nil; {
		operator := p.Peek()
		binds := precedence[operator.Text]
		if binds < least || !operator.Is(operator.Text) {
			break
		}
		if compared && binds == bindsComparison {
			return nil, operator.Pos.Errorf("comparisons cannot be chained; write a < x and x < b")
		}
		compared = binds == bindsComparison
		p.Next()
		if binds == bindsPower {
			binds = bindsSign - 1 // a^b^c is a^(b^c), and a^-b is allowed
		}
		var right *Node
		right, err = p.binary(binds + 1)
		left = &Node{Kind: Call, Pos: operator.Pos, Text: operator.Text, Args: []*Node{left, right}}
	}
	return left, err
}

func (p *Parser) unary() (*Node, error) {
	token := p.Peek()
	call, binds := Negate, bindsSign
	switch {
	case p.Accept("+"):
		return p.binary(bindsSign)
	case p.Accept("not"):
		call, binds = "not", bindsNot
	case !p.Accept("-"):
		return p.operand()
	}
	operand, err := p.binary(binds)
	return &Node{Kind: Call, Pos: token.Pos, Text: call, Args: []*Node{operand}}, err
}

func (p *Parser) operand() (*Node, error) {
	token := p.Peek()
	node := &Node{Pos: token.Pos}
	switch {
	case token.Kind == Numeral:
		return p.Numeral()
	case token.Kind == Quoted:
		node.Kind, node.Text = Text, p.Next().Text
	case p.Accept("none"):
		node.Kind = None
	case p.Accept("true"):
		node.Number = 1
	case p.Accept("false"):
	case p.Accept("inf"):
		node.Number = math.Inf(1)
	case p.Accept("("):
		inner, err := p.Expression()
		return inner, cmp.Or(err, p.closing(token))
	case token.Kind == Word && p.Second().Is("(") && !token.Is(Keywords...):
		return p.call()
	case token.Kind == QuotedName || token.Kind == Word && !token.Is(Keywords...):
		node.Kind, node.Text = Name, p.Next().Text
		if !p.hasText {
			var err error
			node.Args, err = p.Subscripts()
			return node, err
		}
	default:
		return nil, p.Unexpected("a number or a name")
	}
	return node, nil
}

// closing takes the bracket that closes the given one.
func (p *Parser) closing(open Token) error {
	switch next := p.Peek(); {
	case p.Accept(")"):
		return nil
	case next.Kind == End || next.Pos.Line > open.Pos.Line:
		return open.Pos.Errorf("this ( is not closed; add a )")
	}
	return p.Unexpected(`")"`)
}

// Numeral reads a number, with ms or s if that follows.
func (p *Parser) Numeral() (*Node, error) {
	if p.Peek().Kind != Numeral {
		return nil, p.Unexpected("a number")
	}
	token := p.Next()
	value, err := strconv.ParseFloat(token.Text, 64)
	if err != nil {
		return nil, token.Pos.Errorf("%v is not a number; write it like 1.5 or 2e-3", token)
	}
	node := &Node{Pos: token.Pos, Number: value}
	if p.Peek().Is("ms", "s") {
		node.Text = p.Next().Text
	}
	return node, nil
}

func (p *Parser) call() (*Node, error) {
	name, open := p.Next(), p.Next()
	node := &Node{Kind: Call, Pos: name.Pos, Text: cmp.Or(synonyms[name.Text], name.Text)}
	for more := !p.Peek().Is(")"); more; more = p.Accept(",") {
		arg, err := p.Expression()
		if err != nil {
			return nil, err
		}
		node.Args = append(node.Args, arg)
	}
	if !p.hasText && (p.Peek().Is("for") || node.IsCall("sum", "argmax", "argmin")) {
		return node, cmp.Or(p.reduction(node), p.closing(open))
	}
	if !p.hasText && node.IsCall("min", "max") && len(node.Args) == 1 {
		return nil, node.Pos.Errorf(
			"%s is given one argument; write %[1]s(a, b), or for an array %[1]s(u[x] for x)", node.Text,
		)
	}
	if !p.hasText && node.IsCall(Delay) {
		if len(node.Args) != 2 {
			return nil, node.Pos.Errorf("delay is given %d arguments; write delay(state, lag)", len(node.Args))
		}
		if p.Peek().Is(")") && p.Second().Is("[") {
			return nil, p.Second().Pos.Errorf("the site goes with the state; write delay(u[x], lag)")
		}
		return node, p.closing(open)
	}
	if p.hasText && node.IsCall(Lower, "tolower") && len(node.Args) == 1 {
		node.Text = Lower
		return node, p.closing(open)
	}
	if !p.hasText && p.arrays[name.Text] && functions[node.Text] == nil && !node.IsDraw() {
		return nil, node.Pos.Errorf("%s is an array; for a site, write %[1]s[...] with square brackets", name.Text)
	}
	return node, cmp.Or(p.closing(open), checkCall(node, !p.hasText))
}
