package expr

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func value(source string) (float64, error) {
	node, err := Parse(source)
	if err != nil {
		return 0, err
	}
	columns := map[string][]float64{"x": {3}, "odd name.rt": {7}, "τ": {2}, "gap": {math.NaN()}}
	result, err := node.Evaluate(1, func(leaf *Node) ([]float64, error) {
		if leaf.Kind != Name {
			return nil, nil
		} else if columns[leaf.Text] == nil {
			return nil, leaf.Pos.Errorf("unknown name")
		}
		return columns[leaf.Text], nil
	})
	if err != nil {
		return 0, err
	}
	return result[0], nil
}

func TestValues(t *testing.T) {
	for source, want := range map[string]float64{
		"1 + 2*x": 7, "-x^2": -9, "2^3^2": 512, "2^-1": 0.5, "(-2)^3": -8, "10 - x - 2": 5, "12/x/2": 2, "2^-1*4": 2,
		"x<-1": 0, "not x > 5 and x == 3": 1, "0 and 1 or 1": 1, "if(x >= 3, 1e2, .5)": 100, "min(5, x, 4)": 3,
		"`odd name.rt` − τ": 5, "1 +\n 2 # three": 3, "missing(gap + 1)": 1, "gap < 1 or gap >= 1": 0,
		"if(gap, 1, 2)": 2, "exp(log(x))": 3, "tanh(0.3)": math.Tanh(0.3), "sin(40)": math.Sin(40),
		"cos(-2)": math.Cos(2), "normcdf(-1.96)": math.Erfc(1.96/math.Sqrt2) / 2, "x^0.5": math.Sqrt(3),
		"floor(-2.5)": -3, "mod(-1, x)": 2, "mod(7.5, x)": 1.5,
		"normcdf(-7)*1e12": 1e12 * math.Erfc(7/math.Sqrt2) / 2, "pnorm(4)": math.Erfc(-4/math.Sqrt2) / 2,
	} {
		if got, err := value(source); err != nil || !(math.Abs(got-want) < 1e-12) {
			t.Errorf("%s = %v (%v), want %v", source, got, err, want)
		}
	}
}

func TestMistakesHaveAPlaceAndACure(t *testing.T) {
	for source, want := range map[string]string{
		"2x":                     "column 2: an operator is missing before \"x\"",
		"x ** 2":                 "column 3: write ^ in place of **",
		"x > 1 && x < 2":         "column 7: write and in place of &&",
		"x = 1":                  "to compare, write ==",
		"1 < x < 2":              "column 7: comparisons cannot be chained",
		"τ*(x + 1":               "column 3: this ( is not closed",
		"1 +\n sqr(x)":           `line 2, column 2: unknown function "sqr"; did you mean "sqrt"`,
		"if(x, 1)":               "write if(test, then, else)",
		"x%50":                   "write mod(a, b) for a remainder",
		"x.^2":                   "write ^ in place of .^",
		"np.exp(x)":              "write exp(...) alone",
		"round(x)":               "write floor(x + 0.5)",
		"key.rt":                 "backquotes",
		"normal(0, 1)":           "only a model file",
		"'left":                  "not closed",
		"1.2.3":                  "not a number",
		strings.Repeat("(", 999): "nested over 64 deep",
	} {
		if _, err := value(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", source, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("if(x >= 1 and not missing(gap), -x^2/`odd name.rt`, none)")
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := value(source); err != nil && !errors.As(err, new(*Error)) {
			t.Errorf("%v has no place", err)
		}
	})
}
