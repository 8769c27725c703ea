package equations

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// prose matches the lines whose rest is plain text.
var prose = regexp.MustCompile(`(?m)^[ \t]*(title|citation)[ \t]+([^=\s].*)$`)

type parser struct {
	*expr.Parser
	file *File
}

// Parse reads and checks a model file. A mistake is an *expr.Error.
func Parse(source string) (*File, error) {
	if len(source) > MaxSourceBytes {
		return nil, expr.Pos{Line: 1, Column: 1}.Errorf(
			"it is over %d kB; give the model file, not the data", MaxSourceBytes>>10,
		)
	}
	f := &File{timeUnit: "ms", settings: map[string]expr.Pos{}}
	for _, match := range prose.FindAllStringSubmatch(source, -1) {
		text := &f.Citation
		if match[1] == "title" {
			text = &f.Title
		}
		*text = strings.TrimSpace(*text + " " + match[2])
	}
	tokens, err := expr.NewParser(prose.ReplaceAllString(source, ""))
	p := parser{tokens, f}
	for err == nil && p.Peek().Kind != expr.End {
		err = p.line()
	}
	if err == nil {
		err = f.check()
	}
	return f, err
}

var lineKeywords = []string{
	"parameter", "condition", "response", "measure", "choice", "state", "when", "variant", "alias",
	"time", "step", "deadline", "method", "crossing", "plot", "title", "citation", "omit", "index", "whenever",
	"carry", "next", "series", "events",
}

func (p parser) line() error {
	err := p.statement()
	if err == nil && p.Peek().Kind > expr.Newline {
		return p.Unexpected("the end of the line")
	}
	p.Next()
	return err
}

func (p parser) statement() error {
	first, second := p.Peek(), p.Second()
	switch {
	case first.Kind == expr.Newline:
		return nil
	case first.Kind != expr.Word:
		return p.Unexpected("a name or a keyword; to go on with a line, end it with an operator")
	case second.Is("=", "["):
		d, err := p.assignment()
		p.file.definitions = append(p.file.definitions, &d)
		return err
	case first.Is("when", "whenever"):
		return p.event()
	case second.Is("/", "+=", "-="):
		return second.Pos.Errorf("write a state's change as dx = A*dt + B*dW")
	case first.Is("state"):
		return p.state()
	case first.Is("index"):
		return p.indices()
	case first.Is("carry"):
		return p.carry()
	case first.Is("next"):
		return p.next()
	case first.Is("series", "events"):
		return p.timeline()
	case first.Is("variant"):
		return p.variant()
	case first.Is("omit"):
		return p.omit()
	case first.Is("alias"):
		return p.alias()
	case first.Is("parameter", "condition", "response", "measure", "choice"):
		return p.declaration()
	case first.Is("time", "step", "deadline", "method", "crossing", "plot"):
		return p.setting()
	case second.Is("("):
		_, err := p.assignment() // which refuses it
		return err
	}
	return first.Pos.Errorf(
		"%v; a definition is written name = ..., or name[x] = ... for an array",
		suggest.Unknown("keyword", first.Text, lineKeywords),
	)
}

func (p parser) name() (expr.Token, error) {
	if token := p.Peek(); token.Kind != expr.Word || token.Is(expr.Keywords...) {
		return token, p.Unexpected("a name")
	}
	return p.Next(), nil
}

// hyphenated reads a word that may have hyphens in it.
func (p parser) hyphenated() (expr.Token, error) {
	word, err := p.name()
	for err == nil && p.Accept("-") {
		word.Text += "-" + p.Next().Text
	}
	return word, err
}

func (p parser) assignment() (definition, error) {
	name, err := p.name()
	d := definition{name: name.Text, pos: name.Pos}
	if err == nil && p.Peek().Is("(") {
		err = p.Peek().Pos.Errorf("a site goes in square brackets, as in %s[x] = ..., and time needs none", d.name)
	}
	if err == nil {
		d.subscripts, err = p.Subscripts()
	}
	switch next := p.Peek(); {
	case err != nil:
	case next.Is("/"):
		err = next.Pos.Errorf("write a state's change as %s = A*dt + B*dW", written(d.name, d.subscripts))
	case next.Is("+=", "-="):
		err = next.Pos.Errorf(
			"in an action, write %s = %[1]s %s ...; elsewhere, write a state's change as d%[1]s = A*dt + B*dW",
			written(d.name, d.subscripts), next.Text[:1],
		)
	}
	if err = cmp.Or(err, p.Expect("=")); err == nil {
		d.value, err = p.Expression()
	}
	return d, err
}

func (p parser) setting() error {
	f, key := p.file, p.Next()
	if earlier, twice := f.settings[key.Text]; twice {
		return key.Pos.Errorf("%s is set on line %d too; keep one", key.Text, earlier.Line)
	}
	f.settings[key.Text] = p.Peek().Pos
	if key.Is("step", "deadline") {
		n, err := p.Numeral()
		switch {
		case err != nil:
			return err
		case n.Text == "" || n.Number == 0:
			return n.Pos.Errorf("give a time above 0 with its unit, as in step 1 ms or deadline 3 s")
		case key.Is("step"):
			f.Step = convert(n.Number, n.Text, "ms")
		default:
			f.Deadline = convert(n.Number, n.Text, "ms")
		}
		return nil
	}
	choices := map[string][]string{
		"time": {"ms", "s"}, "method": {"euler", "heun"}, "crossing": {"bridge", "linear"},
		"plot": {"quantile-probability", "delta", "inhibition", "learning", "psychometric"},
	}[key.Text]
	word, _ := p.hyphenated()
	switch {
	case !slices.Contains(choices, word.Text):
		return word.Pos.Errorf("%v", suggest.Unknown(key.Text, word.Text, choices))
	case key.Is("time"):
		f.timeUnit = word.Text
	case key.Is("plot"):
		f.Plot = word.Text
	case key.Is("method"):
		f.heun = word.Is("heun")
	default:
		f.linearCrossing = word.Is("linear")
	}
	return nil
}

// constant reads a number with its sign and unit, or inf, or none.
func (p parser) constant() (n *expr.Node, err error) {
	n = &expr.Node{Pos: p.Peek().Pos}
	negative := p.Accept("-")
	switch {
	case p.Accept("inf"):
		n.Number = math.Inf(1)
	case p.Accept("none"):
		n.Number = math.NaN()
	default:
		n, err = p.Numeral()
	}
	if err == nil && negative {
		n.Number = -n.Number
	}
	return n, err
}

// constants reads a list up to its closing bracket, in the declaration's unit.
func (p parser) constants(d *Declaration, closing string) (all []float64, err error) {
	for more := true; more; more = p.Accept(",") {
		n, err := p.constant()
		if err != nil {
			return nil, err
		}
		if n.Text != "" && d.Unit == "" {
			return nil, n.Pos.Errorf("give the unit after the value too, as in %s = 300 ms in [0, 500]", d.Name)
		}
		all = append(all, convert(n.Number, n.Text, d.Unit))
	}
	return all, p.Expect(closing)
}

func (p parser) declaration() error {
	role := Role(p.Next().Text)
	name, err := p.name()
	if err != nil {
		return err
	}
	d := &Declaration{Role: role, Name: name.Text, pos: name.Pos}
	if p.Peek().Is("[") {
		return p.Peek().Pos.Errorf(
			"a %s is one number; declare one for each site, or define an array, as in v[k] = if(k == 1, v1, v2)", role,
		)
	}
	if !d.isOutcome() && p.Accept("=") {
		n, err := p.constant()
		if err != nil {
			return err
		}
		d.Default, d.Unit = &n.Number, n.Text
	} else if role == Parameter {
		return name.Pos.Errorf("give the parameter a value, as in parameter %s = 1 in [0, 2]", d.Name)
	}
	if d.Unit == "" && role != Choice && p.Peek().Is("ms", "s") {
		d.Unit = p.Next().Text
	}
	if p.Peek().Is("circular") {
		err = p.circle(d)
	} else if p.Accept("in") {
		err = p.domain(d)
	}
	if word := p.Peek(); err == nil && p.Accept("baseline") {
		d.Baseline = true
		if role != Condition || d.Default == nil || !math.IsNaN(*d.Default) {
			err = word.Pos.Errorf("only a condition that is = none has baseline trials; remove the word")
		}
	}
	d.Meaning = p.Peek().Comment
	switch role {
	case Parameter:
		p.file.Parameters = append(p.file.Parameters, d)
	case Condition:
		p.file.Conditions = append(p.file.Conditions, d)
	default:
		p.file.Outcomes = append(p.file.Outcomes, d)
	}
	return err
}

// domain reads [low, high] or {a, b, ...}.
func (p parser) domain(d *Declaration) (err error) {
	open := p.Peek()
	if (d.Role == Condition || d.Role == Choice || d.Role == Series) && p.Accept("{") {
		d.Levels, err = p.constants(d, "}")
		return err
	}
	if d.isOutcome() {
		return open.Pos.Errorf(
			"an outcome has no range; list a choice's values as in {1, 2}, window an RT with data.keep, " +
				"and write an angle as measure a circular in [0, 360]",
		)
	}
	if err := p.Expect("["); err != nil {
		return err
	}
	ends, err := p.constants(d, "]")
	if err == nil && (len(ends) != 2 || !(ends[0] < ends[1])) {
		return open.Pos.Errorf("a range is two numbers, the smaller first, as in [0, 2]")
	} else if err == nil {
		d.Range = (*[2]float64)(ends)
	}
	return err
}

func (p parser) state() error {
	p.Next()
	start, err := p.assignment()
	s := &state{name: start.name, pos: start.pos, start: start.value, subscripts: start.subscripts}
	p.file.states = append(p.file.states, s)
	if err != nil || !p.Accept("in") {
		return err
	}
	if err = p.Expect("["); err == nil {
		s.low, err = p.Expression()
	}
	if err = cmp.Or(err, p.Expect(",")); err == nil {
		s.high, err = p.Expression()
	}
	return cmp.Or(err, p.Expect("]"))
}

func (p parser) event() (err error) {
	key := p.Next()
	e := &event{pos: key.Pos, repeats: key.Is("whenever")}
	p.file.events = append(p.file.events, e)
	e.test, err = p.Expression()
	if err = cmp.Or(err, p.Expect(":")); err != nil {
		return err
	}
	e.wording = e.test.String()
	for more := true; more && err == nil; more = p.Accept(";") && p.Peek().Kind > expr.Newline {
		if !p.Second().Is("=", "[") && p.Accept("stop") {
			e.stops = true
			continue
		}
		var assigned definition
		assigned, err = p.assignment()
		e.assignments = append(e.assignments, assigned)
	}
	if err == nil && p.Peek().Is(",") {
		return p.Peek().Pos.Errorf("part the actions with ; in place of the comma")
	}
	return err
}

func (p parser) variant() error {
	p.Next()
	name, err := p.hyphenated()
	v := Variant{Name: name.Text}
	for more := err == nil && p.Accept(":"); more; more = p.Accept(";") || p.Accept(",") {
		frees := !p.Second().Is("=") && p.Accept("free")
		target, err := p.name()
		var value *expr.Node
		if err == nil && !frees {
			if err = p.Expect("="); err == nil {
				value, err = p.constant()
			}
		}
		if err != nil {
			return err
		}
		v.uses = append(v.uses, &expr.Node{Kind: expr.Name, Pos: target.Pos, Text: target.Text}, value)
	}
	v.Meaning = p.Peek().Comment
	p.file.Variants = append(p.file.Variants, v)
	return err
}

func (p parser) alias() error {
	p.Next()
	of, err := p.name()
	a := alias{of: of}
	err = cmp.Or(err, p.Expect(":"))
	for more := err == nil; more; more = p.Accept(",") {
		if kind := p.Peek().Kind; kind != expr.Word && kind != expr.QuotedName {
			return p.Unexpected("a column's name")
		}
		a.names = append(a.names, p.Next().Text)
	}
	p.file.aliases = append(p.file.aliases, a)
	return err
}
