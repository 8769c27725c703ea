package equations

import (
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/models/internal/tilt"
)

// gammaTries of a method that accepts over 95% leave under one trial in 10^5 at its fallback.
const gammaTries = 4

// A deviates is the standard normal deviates of one draw in the source. Every distribution is made
// from those, and a draw is the same wherever in a trial it is looked at.
type deviates struct {
	c    *compiler
	of   *expr.Node
	used int
}

func (d *deviates) normal() node {
	c := d.c
	if d.used == len(c.drawn[d.of]) {
		c.drawn[d.of] = append(c.drawn[d.of], c.deviateOf(d.of))
	}
	d.used++
	return c.drawn[d.of][d.used-1]
}

// tilted is normal for the deviate that decides a draw's size, which importance sampling may shift.
func (d *deviates) tilted(kind tilt.Draw) node {
	c := d.c
	if site := c.file.drawSites[d.of]; d.used == len(c.drawn[d.of]) && !site.isFresh && site.scope == nil {
		c.tiltedDraws = append(c.tiltedDraws, tiltedDraw{c.deviates, kind, d.of.Pos})
	}
	return d.normal()
}

func (d *deviates) uniform() node { return d.c.NormalCDF(d.normal()) }

// A drawSite says how often a draw in the source is made. The zero value is once a trial.
type drawSite struct {
	scope   []*expr.Node // it is made for each site of these indices
	isFresh bool         // and at each step, since it stands in the actions of a whenever
}

func (c *compiler) deviateOf(draw *expr.Node) node {
	site := c.file.drawSites[draw]
	site.isFresh = site.isFresh && !c.isOpening
	switch {
	case site.scope != nil && site.isFresh:
		return c.newArray(siteNoisePointer, perStep, c.sitesOf(site.scope))
	case site.scope != nil:
		return c.newArray(siteDrawsPointer, perTrial, c.sitesOf(site.scope))
	case !site.isFresh:
		return c.newDeviate(draw.Pos)
	case c.fresh == maxNoises:
		return c.fail(draw.Pos, "the whenever lines take at most %d random numbers; use fewer draws", maxNoises)
	}
	c.fresh++
	return c.leaf(noisePointer, c.noises+c.fresh-1, perStep)
}

func (c *compiler) newDeviate(pos expr.Pos) node {
	if c.deviates == maxDraws {
		return c.fail(pos, "a trial takes at most %d random numbers; use fewer draws", maxDraws)
	}
	c.deviates++
	return c.leaf(inputsPointer, len(c.perTrial)+c.deviates-1, perTrial)
}

func (c *compiler) draw(n *expr.Node, args []node) node {
	d := &deviates{c: c, of: n}
	first, second := args[0], args[len(args)-1]
	switch n.Text {
	case "normal":
		return c.Add(first, c.Mul(second, d.tilted(tilt.Normal)))
	case "lognormal":
		return c.Exp(c.Add(first, c.Mul(second, d.tilted(tilt.Normal))))
	case "uniform":
		return c.Add(first, c.Mul(c.Sub(second, first), c.NormalCDF(d.tilted(tilt.Bounded))))
	case "exponential":
		return c.Mul(first, c.Neg(c.Log(c.NormalCDF(d.tilted(tilt.Skewed)))))
	case "bernoulli":
		return c.number(c.Either(c.Less(c.NormalCDF(d.tilted(tilt.Bounded)), first), c.AtMost(c.Float(1), first)))
	case "gamma":
		return c.Mul(d.gamma(first), second)
	case "beta":
		x := d.gamma(first)
		return c.Div(x, c.Add(x, d.gamma(second)))
	}
	return d.wald(first, second)
}

// gamma is the method of Marsaglia and Tsang (2000), with a fixed number of tries.
func (d *deviates) gamma(shape node) node {
	c, one := d.c, d.c.Float(1)
	isSmall := c.Less(shape, one) // such a one is drawn with a shape greater by 1, and then shrunk
	centre := c.Sub(c.Add(shape, c.number(isSmall)), c.Float(1.0/3))
	spread := c.Div(one, c.Sqrt(c.Mul(centre, c.Float(9))))
	result := centre
	for try := range gammaTries {
		var z node
		if try == gammaTries-1 { // the last that is accepted stands
			z = d.tilted(tilt.Skewed)
		} else {
			z = d.normal()
		}
		cube := c.power(c.Add(one, c.Mul(spread, z)), c.Float(3))
		bar := c.Add(c.Mul(c.Mul(z, z), c.Float(0.5)), c.Mul(centre, c.Add(c.Sub(one, cube), c.Log(cube))))
		result = c.Select(c.Less(c.Log(d.uniform()), bar), c.Mul(centre, cube), result)
	}
	result = c.Select(isSmall, c.Mul(result, c.Pow(d.uniform(), c.Div(one, shape))), result)
	return c.Select(c.Less(c.Int(0), shape), result, c.NaN())
}

// wald is the inverse Gaussian, by the method of Michael, Schucany and Haas (1976).
func (d *deviates) wald(mean, shape node) node {
	c, one, z := d.c, d.c.Float(1), d.tilted(tilt.Skewed)
	q := c.Div(c.Mul(c.Mul(z, z), mean), c.Add(shape, shape))
	ratio := c.Add(c.Add(one, q), c.Sqrt(c.Mul(q, c.Add(q, c.Float(2)))))
	isEarly := c.AtMost(c.Mul(d.uniform(), c.Add(ratio, one)), ratio)
	drawn := c.Select(isEarly, c.Div(mean, ratio), c.Mul(mean, ratio))
	return c.Select(c.Less(c.Int(0), c.Min(mean, shape)), drawn, c.NaN())
}
