package models_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// randomArrayExpression may use the bound indices, and binds others. It is continuous in the states, and stays small.
func randomArrayExpression(t *rapid.T, depth int, bound []string) string {
	site := func() string {
		index := "2"
		if len(bound) > 0 {
			index = rapid.SampledFrom(bound).Draw(t, "index")
		}
		return rapid.SampledFrom([]string{index, index, index + " + 1", "c + " + index, "c"}).Draw(t, "site")
	}
	inner := func() string { return randomArrayExpression(t, depth-1, bound) }
	switch kind := rapid.IntRange(0, min(9, 4+5*depth)).Draw(t, "kind"); {
	case kind == 0:
		return "(" + site() + ")/5"
	case kind == 1:
		return rapid.SampledFrom([]string{"s", "a", "t/20", "delay(s, 2*a)"}).Draw(t, "single")
	case kind == 2:
		return fmt.Sprintf(rapid.SampledFrom([]string{"u[%s]", "g[%s]", "delay(u[%s], c)"}).Draw(t, "array"), site())
	case kind == 3:
		return "w[" + site() + ", " + site() + "]"
	case kind == 4:
		return "v[" + site() + ", " + site() + "]"
	case kind >= 7 && len(bound) < 3:
		index := []string{"x", "y", "z"}[len(bound)]
		within := append(slices.Clone(bound), index)
		reduction := rapid.SampledFrom([]string{"sum", "sum", "max", "min"}).Draw(t, "reduction")
		return fmt.Sprintf(
			"tanh(%s(%s*%s for %s))", reduction, randomArrayExpression(t, 0, within),
			randomArrayExpression(t, depth-1, within), index,
		)
	}
	return "(" + inner() + rapid.SampledFrom([]string{" + ", " - ", "*"}).Draw(t, "operator") + inner() + ")"
}

func randomArrayModel(t *rapid.T) string {
	of := func(depth int, bound ...string) string { return randomArrayExpression(t, depth, bound) }
	return fmt.Sprintf(`deadline 12 ms
method %s
index x, y, z in 1..3
parameter a = 0.7 in [0, 1]
parameter q = 0
condition c in [0, 3]
response rt ms
measure got
w[y, x] = exp(-(x - y - a)^2/4) - 0.2
g[z] = sum(w[z, x]*tanh(u[x]) for x)
state s = 0.1
state u[x] = x/4 + q*normal(0, 1)
state v[y, x] = (x - 2*y)/5
ds = tanh(%s)/20*dt + q*dW
du[x] = tanh(%s)/20*dt + q*sum(w[x, y]*dW[y] for y)
dv[x, y] = tanh(%s)/20*dt + q*dW[y, x]
whenever t + q*u[1] >= 8.5: u[x] = tanh(%s) + q*uniform(0, 1)
when t + 9*q*s >= 10.25: rt = t; got = %s + sum(u[x] + v[x, 1] for x) + s`,
		rapid.SampledFrom([]string{"euler", "heun"}).Draw(t, "method"),
		of(1), of(2, "x"), of(2, "x", "y"), of(1, "x"), of(2),
	)
}

// Writing out and loops share no code for arrays, so each checks the other.
func TestRandomArraysAgreeAsLoopsAndHaveTheSameBitsOnEveryKernel(t *testing.T) {
	const models = 25
	for seed := range models {
		source := rapid.Custom(randomArrayModel).Example(seed)
		short, long := written(t, source), written(t, source+asLoops)
		short.Conditions = conditions{"c": {0, 0.5, 1.2, 3}}
		long.Conditions = short.Conditions
		want := short.Run(t, 0, 4)["got"]
		for i, got := range long.Run(t, 0, 4)["got"] {
			if !(math.Abs(got-want[i]) < 1e-4) {
				t.Fatalf("trial %d gives %v as loops and %v written out:\n%s", i, got, want[i], source)
			}
		}
		long.Params = params{"q": 0.2}
		long.SameBits(t, 37, 1+seed)
	}
	for _, kernel := range []string{"exp(-(x - y)^2/128) - 0.2", "exp(-abs(x - y)/width)"} {
		c := written(t, strings.Replace(fmt.Sprintf(aField, kernel), "step 2 ms", "step 10 ms", 1))
		c.Conditions = conditions{"target": {20, 50, 70}}
		c.SameBits(t, 20, 3)
	}
}
