package models_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// asLoops makes a file's arrays loops, however small they are.
const asLoops = "\nindex spare in 1..100\n"

func bothWays(t *testing.T, source string, check func(t *testing.T, c modeltest.Case)) {
	t.Run("written out", func(t *testing.T) { check(t, written(t, source)) })
	t.Run("as loops", func(t *testing.T) { check(t, written(t, source+asLoops)) })
}

const aField = `step 2 ms
parameter h = -5 in [-10, 0]
parameter width = 4 in [1, 10]
parameter q = 0.05
condition target
response rt ms
measure endpoint
index x, y in 1..101

f[x] = 1/(1 + exp(-u[x]))
w[x, y] = %s
state u[x] = h
du[x] = (-u[x] + h + 7*exp(-(x - target)^2/50) + sum(w[x, y]*f[y] for y))/80*dt + q*dW[x]

when max(u[x] for x) >= 3: rt = t + 60; endpoint = sum(x*f[x] for x)/sum(f[x] for x)`

func bump(d, sigma float64) float64 { return math.Exp(-d * d / (2 * sigma * sigma)) }

func logistic(u float64) float64 { return 1 / (1 + math.Exp(-u)) }

// plainField is aField without noise, in float64.
func plainField(target float64, kernel func(x, y float64) float64) (rt, endpoint float64) {
	u := slices.Repeat([]float64{-5}, 101)
	for t := 0.0; t < 5000; t += 2 {
		next := slices.Clone(u)
		for i := range u {
			pull := -u[i] - 5 + 7*bump(float64(i+1)-target, 5)
			for j := range u {
				pull += kernel(float64(i+1), float64(j+1)) * logistic(u[j])
			}
			next[i] += pull / 80 * 2
		}
		if slices.Max(next) >= 3 {
			part, mass := (3-slices.Max(u))/(slices.Max(next)-slices.Max(u)), 0.0
			for i := range u {
				f := logistic(u[i] + part*(next[i]-u[i]))
				mass, endpoint = mass+f, endpoint+float64(i+1)*f
			}
			return t + 2*part + 60, endpoint / mass
		}
		u = next
	}
	return math.NaN(), math.NaN()
}

func TestFieldsFollowTheirEquationsWithAnyKernel(t *testing.T) {
	for kernel, plain := range map[string]func(x, y float64) float64{
		"2*exp(-(x - y)^2/(2*width^2)) - 0.5": func(x, y float64) float64 { return 2*bump(x-y, 4) - 0.5 },
		"2*exp(-(x - y)^2/72) - exp(-(x - y)^2/288)": func(x, y float64) float64 {
			return 2*bump(x-y, 6) - bump(x-y, 12)
		},
		"exp(-(x - y - 3)^2/128)": func(x, y float64) float64 { return bump(x-y-3, 8) },
		"exp(-min(abs(x - y), 101 - abs(x - y))^2/128)": func(x, y float64) float64 {
			return bump(min(math.Abs(x-y), 101-math.Abs(x-y)), 8)
		},
		"(x != y)/abs(x - y)*y/20": func(x, y float64) float64 {
			if x == y {
				return 0
			}
			return y / 20 / math.Abs(x-y)
		},
		"exp(-(x - y)^2/(2*target^2)) - 0.1": func(x, y float64) float64 { return bump(x-y, 9) - 0.1 },
		"k[x - y]\nindex d in -9..9\nk[d] = (9 - d)*(d > -9)/12": func(x, y float64) float64 {
			if math.Abs(x-y) >= 9 {
				return 0
			}
			return (9 - x + y) / 12
		},
	} {
		c := written(t, fmt.Sprintf(aField, kernel))
		c.Params, c.Conditions = params{"q": 0}, conditions{"target": {9}}
		got := c.Run(t, 0, 1)
		rt, endpoint := plainField(9, plain)
		modeltest.Near(t, kernel+": rt", got["rt"][0], rt, 0.005)
		modeltest.Near(t, kernel+": endpoint", got["endpoint"][0], endpoint, 0.001)
	}
}

func TestASheetFollowsItsEquation(t *testing.T) {
	const source = `deadline 10 ms
index x, a in 1..%d
index y, b in 0..%d
state u[x, y] = sin(x + 2*y)
du[x, y] = sum((%s)*u[a, b] for a, b)/100*dt
choice done
measure corner
done = 1
corner = u[2, 1]`
	for kernel, plain := range map[string]func(dx, dy float64) float64{
		"exp(-(x - a)^2/8)*exp(-(y - b - 1)^2/2) - 0.1": func(dx, dy float64) float64 {
			return bump(dx, 2)*bump(dy-1, 1) - 0.1
		},
		"3*exp(-((x - a)^2 + (y - b)^2)/18)": func(dx, dy float64) float64 { return 3 * bump(math.Hypot(dx, dy), 3) },
		"exp(-sqrt((x - a)^2 + (y - b)^2))":  func(dx, dy float64) float64 { return math.Exp(-math.Hypot(dx, dy)) },
	} {
		for _, size := range [][2]int{{4, 3}, {11, 11}, {13, 6}} {
			u, high := make([]float64, size[0]*size[1]), size[1]
			for i := range u {
				u[i] = math.Sin(float64(i/high + 1 + 2*(i%high)))
			}
			for range 10 {
				next := slices.Clone(u)
				for i := range u {
					for j := range u {
						next[i] += plain(float64(i/high-j/high), float64(i%high-j%high)) * u[j] / 100
					}
				}
				u = next
			}
			got := written(t, fmt.Sprintf(source, size[0], size[1]-1, kernel)).Run(t, 0, 1)
			modeltest.Near(t, fmt.Sprint(kernel, size), got["corner"][0], u[high+1], 1e-5)
		}
	}
}

func TestWhatArraysMean(t *testing.T) {
	const head = `deadline 10 ms
index k, j in 2..6
condition place = 3.5
choice done
measure got
done = 1
state u[k] = (k - 4)^2
state v[j] = j
dv[k] = k*dt
`
	for lines, want := range map[string]float64{
		"got = sum(u[k] for k) + sum(1 for j)":                              15,
		"got = 10*argmax(u[k] for k) + argmin(u[k] for k)":                  24,
		"got = min(v[k] for k) + max(k*j for k for j)":                      58,
		"got = v[place] + v[-place] + v[10*place] + v[2.4]":                 44 + 22 + 66 + 22,
		"got = sum(k*v[k + 1] for k)":                                       11 * (6 + 12 + 20 + 30 + 36),
		"got = v[argmin(u[k] for k)]":                                       44,
		"g[k] = sum(abs(k - j)*v[j] for j)\ngot = g[place] + g[2]":          11*24 + 11*50,
		"g[k] = sum((k < j)*v[j] for j)\ngot = sum(g[j] for j)":             11 * 50,
		"w[k, j] = k - 2*j\ngot = sum(w[j, k]*k + w[k, k] for k, j)":        400 - 900 - 100,
		"when t >= 5: u[j] = u[j] - max(u[k] for k)\ngot = u[6] + u[4]":     -4,
		"when t >= 5: u[argmax(u[k] for k)] = 9\ngot = sum(u[k] for k)":     15,
		"when t >= 4.5: v[3] = 0\ngot = v[3] + v[4]":                        15 + 44,
		"when v[2] >= 9: got = sum(v[k] for k)":                             90,
		"whenever t < 3: u[k] = u[k + 1]\ngot = u[2]":                       1,
		"state c[k] = 0 in [0, k]\ndc[k] = dt\ngot = sum(c[k] for k)":       20,
		"got = sum(delay(v[k], 2.5) for k)":                                 20 * 8.5,
		"index = 2\nsum = 3\ndelay = 4\nfor = 5\ngot = index*sum*delay*for": 120,
		"got = atan2(-v[2], -v[2])":                                         -3 * math.Pi / 4,
		"parameter n = 3\ngot = sum((k - 5)^n + (k - 5)^(n - 1) for k)":     -35 + 15,
		"got = sum(k*u[2 + mod(k - 3, 5)] for k)":                           8 + 12 + 4 + 0 + 6,
		"got = 10*floor(-place) + floor(place) + floor(place - 0.5)":        -34,
		"got = v[none]":                        math.NaN(),
		"got = sum(if(k == 3, none, k) for k)": math.NaN(),

		"when t >= 9.5: c[k] = k - 3; stop\nstate c[k] = 0 in [0, 2]\ngot = sum(c[k] for k)": 5,
	} {
		bothWays(t, head+lines, func(t *testing.T, c modeltest.Case) {
			got := c.Run(t, 0, 1)
			x := got["got"][0]
			isRight := math.Abs(x-want) < 1e-4 || math.IsNaN(x) && math.IsNaN(want)
			if got["done"][0] != 1 || !isRight {
				t.Errorf("%s gives %v, want %v", lines, got, want)
			}
		})
	}
	for _, lines := range []string{
		"got = max(sqrt(k - 3) for k)", "got = argmax(sqrt(5 - k) for k)", "got = v[sqrt(-place)]",
		"got = (-place)^place",
		"when t >= 5: u[sqrt(-place)] = 1\ngot = 1", "state z[k] = 1\ndz[k] = 1e30*(k == 4)*z[k]*dt\ngot = 1",
	} {
		bothWays(t, head+lines, func(t *testing.T, c modeltest.Case) {
			if model, batch := c.Batch(t, 0, 3); model.Simulate(batch) != nil || batch.Invalid != 3 {
				t.Errorf("%s has %d faulty trials of 3", lines, batch.Invalid)
			}
		})
	}
}

func TestNoisesAndDrawsAreIndependentAtEachSite(t *testing.T) {
	const source = `deadline 16 ms
index x, y in 1..9
choice done
measure own
measure smooth
measure common
measure drawn
state a[x] = 0
state b[x] = 0
state c[x] = 0
rate[x] = normal(0, 2)
da[x] = dW[x]
db[x] = sum((abs(x - y) <= 1)*dW_b[y] for y)
dc[x] = dW
done = 1
own = sum(a[x] for x)
smooth = b[4] - b[5] + a[4]
common = sum(c[x] for x)
drawn = sum(rate[y] for y) - rate[3]`
	bothWays(t, source, func(t *testing.T, c modeltest.Case) {
		got := c.Run(t, 0, 20_000)
		variances := map[string]float64{"own": 9 * 16, "smooth": 3 * 16, "common": 81 * 16, "drawn": 32}
		for name, variance := range variances {
			modeltest.SDNear(t, name, got[name], math.Sqrt(variance), math.MaxInt)
		}
	})
}

const anLCA = `time s
deadline 10 s
parameter b = 1.5
response rt ms
choice winner
`

func lcaAsArray(units int) string {
	return anLCA + fmt.Sprintf(`index i, j in 1..%d
state x[i] = 0 in [0, inf]
dx[i] = (if(i == 1, 2.5, 1.5) - 1.5*x[i] - (sum(x[j] for j) - x[i]))*dt + dW[i]
when max(x[i] for i) >= b: rt = t; winner = argmax(x[i] for i)`, units)
}

func lcaWrittenOut(units int) string {
	source, names := anLCA, []string{}
	for i := 1; i <= units; i++ {
		names = append(names, fmt.Sprint("x", i))
		source += fmt.Sprintf(`state x%d = 0 in [0, inf]
dx%[1]d = (if(%[1]d == 1, 2.5, 1.5) - 1.5*x%[1]d - (total - x%[1]d))*dt + dW_%[1]d
when x%[1]d >= b: rt = t; winner = %[1]d
`, i)
	}
	return source + "total = " + strings.Join(names, " + ")
}

// A long step shows whether the array has the corrections for crossings and for clipping.
func TestAnLCAAsAnArrayIsTheOneWrittenOut(t *testing.T) {
	const trials, step = 100_000, "\nstep 5 ms"
	want := written(t, lcaWrittenOut(4)+step).Run(t, 0, trials)
	c := written(t, lcaAsArray(4)+step)
	c.Seed = 1
	got := c.Run(t, 0, trials)
	for _, name := range []string{"rt", "winner"} {
		mean, sd := stat.MeanStdDev(modeltest.Present(want[name]), nil)
		modeltest.MeanNear(t, name, modeltest.Present(got[name]), mean, sd/math.Sqrt(trials))
	}
	c.Tilted = true
	model, _ := c.Batch(t, 0, 1)
	if c.Run(t, 0, 64)[modeltest.Weight] == nil || model.Remarks() != nil {
		t.Errorf("it is not tilted, or has the remarks %q", model.Remarks())
	}
	if levels := model.Outcomes[1].Levels; !slices.Equal(levels, []float64{1, 2, 3, 4}) {
		t.Errorf("the choices are %v", levels)
	}
}

func TestAFieldSaysWhatItLacks(t *testing.T) {
	source := fmt.Sprintf(aField, "exp(-(x - y)^2/50)") + "\nparameter t0 = 0\nparameter lead = 0\ncondition unused = 0"
	c := written(t, strings.Replace(source, "t + 60", "t + t0 + f[lead] + lead", 1))
	c.Tilted, c.Conditions = true, conditions{"target": {30, 40}}
	model, batch := c.Batch(t, 0, 2)
	if remarks := model.Remarks(); len(remarks) != 1 || !strings.Contains(remarks[0], "between steps are missed") {
		t.Errorf("the remarks are %q", remarks)
	}
	if inputs := model.Inputs(batch); len(inputs) != 1 || !slices.Equal(inputs[0], []float64{30, 40}) {
		t.Errorf("the inputs are %v", inputs)
	}
	if shifts := model.Shifts(batch); len(shifts) != 1 || shifts["t0"]["rt"] != 1 {
		t.Errorf("the shifts are %v", shifts)
	}
	if err := model.Simulate(batch); err != nil || batch.Weights != nil {
		t.Errorf("it is tilted: %v", err)
	}
}

func TestArraysAreTracedAsFields(t *testing.T) {
	const source = `deadline 10 ms
index x in 1..3
index y in 3..4
choice done
done = 1
state u[x] = x
state sheet[x, y] = x*y
state s = 0
du[x] = x*dt
ds = delay(s, 3)*dt + dt`
	bothWays(t, source, func(t *testing.T, c modeltest.Case) {
		trace := c.Trace(t)
		var last []string
		for _, s := range trace.Series {
			last = append(last, fmt.Sprint(s.Name, s.Sites, s.Values[4]))
		}
		want := []string{"u[1 2 3] [5 10 15]", "sheet_x[1 2 3] [4 8 12]", "sheet_y[3 4] [9 12]", "s[] [4]"}
		if !slices.Equal(last, want) || len(trace.Times) != 11 {
			t.Errorf("the trace has %d times, and %q", len(trace.Times), last)
		}
		for name, want := range map[string]string{"u": "[1 2 3 NaN]", "sheet_y": "[NaN NaN 9 12]", "s": "[0 0 0 0]"} {
			if got := fmt.Sprint(trace.Table().Values(name)[:4]); got != want {
				t.Errorf("the table begins with %s for %s, not %s", got, name, want)
			}
		}
	})
}

func TestMistakesWithArraysAndDelays(t *testing.T) {
	const head = "index x, y in 1..101\nindex k in 1..4\nresponse rt ms\ncondition lag ms\n" +
		"state u[x] = 0\nstate p = 0\n"
	for lines, want := range map[string]string{
		"when u[x] > 1: rt = t":          "7, column 8: the index x is not bound",
		"rt = sum(u[k] for k)":           "7, column 12: two ranges are mixed",
		"du[k] = dt\nrt = t":             "7, column 4: two ranges are mixed",
		"rt = u[100 + 2]":                "7, column 12: site 102 is outside the range of u",
		"rt = u":                         "7, column 6: u is an array",
		"du = dt\nrt = t":                "7, column 1: u is an array",
		"rt = p[1]":                      "7, column 6: p is not an array",
		"rt = u[u[1] > 0]":               "7, column 13: a test gives 0 or 1, and picks no sites",
		"rt = u[end]":                    "for the last site of an array, write its number",
		"rt = sum(u[1:10])":              "7, column 13: an array has no slices",
		"rt = u[1][2]":                   "7, column 10: the indices share one pair of brackets",
		"rt = u[1](t - 10)":              "and delay(u[x], lag) for its past",
		"rt = delay(u, 10)[1]":           "7, column 18: the site goes with the state",
		"du(x) = dt":                     "7, column 3: a site goes in square brackets",
		"du[x]/dt = 1":                   "write a state's change as du[x] = A*dt + B*dW",
		"when t > 5: u[x] += 1":          "in an action, write u[x] = u[x] + ...",
		"rt = conv(u, u)":                "write sum(w[x, y]*u[y] for y)",
		"rt = mean(u)":                   "write sum(u[x] for x)/sum(1 for x)",
		"rt = randn()":                   "write normal(0, 1) for a draw",
		"rt = max(u)":                    "7, column 6: max is given one argument",
		"rt = u(3)":                      "for a site, write u[...]",
		"state v(x) = 0":                 "7, column 8: a site goes in square brackets",
		"rt = sum(u)":                    "7, column 6: sum takes one expression and its index",
		"rt = mean(u[x] for x)":          `7, column 6: unknown reduction "mean"`,
		"rt = sum(u[z] for z)":           "7, column 19: z is not an index",
		"f[x] = sum(u[x] for x)\nrt = t": "7, column 21: x is bound already",
		"f[1] = 2\nrt = t":               "7, column 3: only an index can stand here",
		"rt[x] = t":                      "7, column 1: an outcome is one number",
		"rt = u[1\np = 2":                "7, column 7: this [ is not closed",
		"rt = argmax(x*y for x, y)":      "7, column 6: argmax gives one index",
		"parameter v[k] = 1":             "7, column 12: a parameter is one number",
		"index z in 1..2049":             "7, column 12: 1..2049 is 2049 sites",
		"index z in 1..lag":              "7, column 12: an index runs between two whole numbers",
		"index a, b in 0..64\nstate v[a, b] = 0\nrt = t": "8, column 7: v has 4225 sites",
		"dp = delay(p, lag)*dt\nrt = t":                  "7, column 15: this lag has no upper bound",
		"dp = delay(p, t/2)*dt\nrt = t":                  "7, column 16: a lag is fixed during a trial",
		"dp = delay(2*p, 5)*dt\nrt = t":                  "7, column 13: only a state has a past",
		"dp = delay(p, -5)*dt\nrt = t":                   "7, column 15: this lag is below 0",
		"du[x] = delay(u[x], x)*dt\nrt = t":              "7, column 21: all sites share a lag",

		"step 0.1 ms\ndu[x] = delay(u[x], 2 s)*dt\nrt = t": "8, column 9: a trial remembers at most",

		"index a, b in 1..2000\nstate v[a] = 0\n" +
			"dv[a] = sum(sin(v[a]*v[b]) for b)*dt\nrt = t": "7, column 7: a trial could",
	} {
		if _, err := models.Parse("m.model", []byte(head+lines)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", lines, err, want)
		}
	}
}
