package expr

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A TokenKind is a sort of token.
type TokenKind int

// The kinds of token.
const (
	End TokenKind = iota
	Newline
	Word // a name or a keyword
	QuotedName
	Numeral
	Quoted
	Symbol
)

// A Token is the least piece of source that means something.
type Token struct {
	Kind TokenKind
	Text string // without its quotes
	Pos  Pos
	// Comment is what follows # on the line that a Newline or the End ends.
	Comment string
}

func (t Token) String() string {
	if t.Kind <= Newline {
		return "the end of the line"
	}
	return strconv.Quote(t.Text)
}

// symbols has the longer ones first. Those that are not operators are known so that a cure can be named.
var symbols = strings.Fields("<= >= == != && || ** ~= += -= .* ./ .^ .. + - * / ^ < > = ( ) [ ] { } , : ; ! & | ~ %")

// lookalikes are what a word processor or a PDF makes of plain characters.
var lookalikes = map[rune]string{'−': "-", '–': "-", '×': "*", '·': "*", '≤': "<=", '≥': ">=", '≠': "!="}

type scanner struct {
	rest    string
	pos     Pos
	depth   int // of brackets, within which a line goes on
	tokens  []Token
	comment string
}

func scan(source string) ([]Token, error) {
	s := &scanner{rest: source, pos: Pos{1, 1}}
	for s.rest != "" {
		if err := s.next(); err != nil {
			return nil, err
		}
	}
	s.endLine(End)
	return s.tokens, nil
}

func (s *scanner) skip(bytes int) string {
	text := s.rest[:bytes]
	s.rest = s.rest[bytes:]
	s.pos.Column += utf8.RuneCountInString(text)
	return text
}

func (s *scanner) emit(kind TokenKind, text string, bytes int) {
	s.tokens = append(s.tokens, Token{Kind: kind, Text: text, Pos: s.pos})
	s.skip(bytes)
}

func (s *scanner) endLine(kind TokenKind) {
	s.tokens = append(s.tokens, Token{Kind: kind, Pos: s.pos, Comment: s.comment})
	s.comment = ""
}

// lineGoesOn reports whether a bracket is open, or an operator waits for its operand.
func (s *scanner) lineGoesOn() bool {
	if len(s.tokens) == 0 {
		return false
	}
	last := s.tokens[len(s.tokens)-1]
	_, isOperator := precedence[last.Text]
	return s.depth > 0 || isOperator && (last.Kind == Symbol || last.Kind == Word)
}

func isNamePart(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// span returns the bytes of text from an offset on that pass a test, that offset included.
func span(text string, from int, passes func(rune) bool) int {
	return len(text) - len(strings.TrimLeftFunc(text[from:], passes))
}

func (s *scanner) next() error {
	r, size := utf8.DecodeRuneInString(s.rest)
	switch {
	case r == '\n':
		if !s.lineGoesOn() {
			s.endLine(Newline)
		}
		s.skip(1)
		s.pos = Pos{s.pos.Line + 1, 1}
	case unicode.IsSpace(r):
		s.skip(size)
	case r == '#':
		s.comment = strings.TrimSpace(s.skip(span(s.rest, 0, func(r rune) bool { return r != '\n' }))[1:])
	case isDigit(r) || r == '.' && len(s.rest) > 1 && isDigit(rune(s.rest[1])):
		s.numeral()
	case r == '_' || unicode.IsLetter(r):
		end := span(s.rest, 0, isNamePart)
		s.emit(Word, s.rest[:end], end)
	case r == '\'' || r == '"' || r == '`':
		return s.quoted(r)
	case lookalikes[r] != "":
		s.emit(Symbol, lookalikes[r], size)
	default:
		return s.symbol(r)
	}
	return nil
}

func (s *scanner) numeral() {
	end := span(s.rest, 0, func(r rune) bool { return isDigit(r) || r == '.' })
	if dots := strings.Index(s.rest[:end], ".."); dots > 0 { // a range, as in 1..101
		end = dots
	}
	if exponent := strings.TrimLeft(s.rest[end:], "eE"); len(exponent) == len(s.rest)-end-1 {
		digits := len(s.rest) - len(strings.TrimPrefix(strings.TrimPrefix(exponent, "-"), "+"))
		if last := span(s.rest, digits, isDigit); last > digits {
			end = last
		}
	}
	s.emit(Numeral, s.rest[:end], end)
}

func (s *scanner) quoted(quote rune) error {
	length := strings.IndexAny(s.rest[1:], string(quote)+"\n")
	if length < 0 || s.rest[1+length] == '\n' {
		return s.pos.Errorf("this %c is not closed; end the text with another", quote)
	}
	kind := Quoted
	if quote == '`' {
		kind = QuotedName
	}
	s.emit(kind, s.rest[1:1+length], length+2)
	return nil
}

func (s *scanner) symbol(r rune) error {
	for _, symbol := range symbols {
		if !strings.HasPrefix(s.rest, symbol) {
			continue
		}
		switch symbol {
		case "(", "[", "{":
			s.depth++
		case ")", "]", "}":
			s.depth = max(0, s.depth-1)
		}
		s.emit(Symbol, symbol, len(symbol))
		return nil
	}
	if end := span(s.rest, 1, isNamePart); r == '.' && end > 1 && strings.HasPrefix(s.rest[end:], "(") {
		return s.pos.Errorf("a function has no prefix, and there are no methods; write %s(...) alone", s.rest[1:end])
	}
	if r == '.' || r == '$' {
		return s.pos.Errorf("a name cannot hold %q; put such a column's name in backquotes, as `key_resp.rt`", r)
	}
	return s.pos.Errorf("%q has no meaning here; remove it, or begin a comment with #", r)
}
