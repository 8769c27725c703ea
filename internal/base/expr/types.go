package expr

// Lower is the function that puts text in lower case. Model files have no text, and so lack it.
const Lower = "lower"

// IsText reports whether the expression gives text, and refuses arithmetic on text. Text can be joined
// with +, compared with == and !=, chosen by if, and put in lower case.
//
// example returns one of a name's values if it holds text, and "" if it holds numbers.
func (n *Node) IsText(example func(name string) string) (bool, error) {
	switch n.Kind {
	case Text:
		return true, nil
	case Name:
		return example(n.Text) != "", nil
	}
	texts := make([]bool, len(n.Args))
	for i, arg := range n.Args {
		var err error
		if texts[i], err = arg.IsText(example); err != nil {
			return false, err
		}
		if texts[i] && !n.takesText(i) {
			return false, n.misuseOf(arg, example)
		}
	}
	switch {
	case n.IsCall("+"):
		return texts[0] || texts[1], nil
	case n.IsCall("if"):
		isOnlyText := func(i int) bool { return texts[i] || n.Args[i].Kind == None }
		return isOnlyText(1) && isOnlyText(2) && (texts[1] || texts[2]), nil
	}
	return n.IsCall(Lower), nil
}

func (n *Node) takesText(argument int) bool {
	switch {
	case n.IsCall("+"): // with a plain number it can only be meant as a sum
		return n.Args[1-argument].Kind != Number
	case n.IsCall("if"):
		return argument > 0
	}
	return n.IsCall("==", "!=", "missing", Lower)
}

func (n *Node) misuseOf(operand *Node, example func(name string) string) error {
	found, test := operand.String(), ""
	switch operand.Kind {
	case Text:
		found = operand.Text
	case Name:
		found = example(operand.Text)
		test = ", as in " + operand.String() + " == " + Quote(found)
	}
	return n.Pos.Errorf(
		"%s needs a number where it finds %.60q; text can only be joined with +, or compared with == and !=%s",
		n, found, test,
	)
}
