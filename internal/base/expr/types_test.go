package expr

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestTextIsJoinedAndComparedAndNothingElse(t *testing.T) {
	example := func(name string) string { return map[string]string{"cue": "valid", "size": "big"}[name] }
	for source, want := range map[string]string{
		"size + '_' + cue": "true", "x + cue": "true", "lower(cue)": "true", "if(x, cue, none)": "true",
		"2*(cue == 'valid')": "false", "missing(cue)": "false", "x + x": "false",
		"size * cue": "as in size == 'big'", "cue + 1": "needs a number", "-cue": "needs a number",
		"cue < size": "needs a number", "if(cue, 1, 0)": "needs a number", "abs(cue + size)": "needs a number",
		"x and cue": "needs a number", "2*'a'": `finds "a"`,
	} {
		n, err := Parse(source)
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprint(n.IsText(example))
		if !strings.Contains(got, want) || want == "false" && got != "false <nil>" {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}

func drawNode(t *rapid.T, depth int) *Node {
	leaves := []Node{
		{Kind: Name, Text: "x"}, {Kind: Name, Text: "key.rt"}, {Kind: Name, Text: "in"}, {Kind: Name, Text: "2a"},
		{Kind: Text, Text: "it's"}, {Number: 1e-7}, {Kind: None},
	}
	if depth == 0 || rapid.Bool().Draw(t, "leaf") {
		return new(rapid.SampledFrom(leaves).Draw(t, "which"))
	}
	calls := []string{Negate, "not", Lower, "+", "-", "*", "/", "^", "==", "<", "and", "or", "min"}
	n := &Node{Kind: Call, Text: rapid.SampledFrom(calls).Draw(t, "call"), Args: []*Node{drawNode(t, depth-1)}}
	if !n.IsCall(Negate, "not", Lower) {
		n.Args = append(n.Args, drawNode(t, depth-1))
	}
	return n
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := drawNode(t, 4)
		back, err := Parse(n.String())
		if err != nil {
			t.Fatalf("%s: %v", n, err)
		}
		back.Walk(func(part *Node) { part.Pos = Pos{} })
		if !reflect.DeepEqual(n, back) {
			t.Fatalf("%s came back as %s", n, back)
		}
	})
}
