package vite

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/closedform"
)

// fineness is a step as a share of the circuit's quickest time scale. Runge-Kutta then errs by
// about one part in a million.
const fineness = 0.05

// A piece is one quantity over one step, as the cubic through its ends and their slopes.
type piece struct{ t, h, from, fromSlope, to, toSlope float64 }

func (p piece) at(t float64) float64 {
	x, rise := (t-p.t)/p.h, p.to-p.from
	bend := float64((float64(p.h*p.fromSlope)-rise)*(1-x)) - float64((float64(p.h*p.toSlope)-rise)*x)
	return p.from + float64(x*(rise+float64((1-x)*bend)))
}

// steepest returns the greatest size of the piece's slope.
func (p piece) steepest() float64 {
	most := max(math.Abs(p.fromSlope), math.Abs(p.toSlope))
	// The slope is a parabola in the share x of the step.
	bulge := float64(6*(p.to-p.from)/p.h) - float64(3*(p.fromSlope+p.toSlope))
	if x := 0.5 + (p.toSlope-p.fromSlope)/(2*bulge); x > 0 && x < 1 && p.h > 1e-3 {
		most = max(most, math.Abs(p.fromSlope+float64(x*(p.toSlope-p.fromSlope+float64(bulge*(1-x))))))
	}
	return most
}

// reaches returns when the piece passes a level that lies between its ends.
func (p piece) reaches(level float64) float64 {
	low, high := p.t, p.t+p.h
	for range 50 {
		if middle := float64((low + high) / 2); (p.at(middle) < level) == (p.from < level) {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// An integration is one synergist on its way. Steps end exactly where anything jumps or has a
// kink, and the past is interpolated, so the delay need not be a multiple of the step.
type integration struct {
	*circuit
	state
	t, target float64
	direction float64   // in which the present movement goes; 0 while there is none
	past      []piece   // the rectified V, for as far back as the delay reaches
	breaks    []float64 // in order
	stopped   float64   // when V last fell through zero
	movement
	watch func(sample)
}

// move takes one synergist through its jumps, which are in order of time.
func (c circuit) move(jumps []jump, watch func(sample)) movement {
	n := integration{circuit: &c, watch: watch, movement: movement{end: math.NaN(), halfway: math.NaN()}}
	for _, j := range append(jumps[:len(jumps):len(jumps)], jump{time: c.withdrawn}, jump{time: c.resumed}) {
		n.breakAt(j.time)
	}
	goal := jumps[len(jumps)-1].target
	if c.isConstant() && c.goAt(0, state{}) <= closedform.CriticalGO(c.alpha, c.delay) && len(jumps) == 1 &&
		math.IsNaN(c.withdrawn) && watch == nil {
		// it cannot end; only its peaks remain to be seen
		n.deadline = min(n.deadline, jumps[0].time+float64(40/c.alpha)+float64(4*c.delay))
	}
	for n.t < n.deadline {
		for len(jumps) > 0 && jumps[0].time <= n.t {
			n.gap += jumps[0].target - n.target
			n.target = jumps[0].target
			n.direction = sign(n.gap)
			n.stopped = n.t
			jumps = jumps[1:]
		}
		frozen := n.t >= c.withdrawn && math.IsNaN(c.resumed)
		if frozen || len(jumps) == 0 && n.direction == 0 && n.t >= n.stopped+c.delay {
			n.end = n.t
			break
		}
		if len(jumps) == 0 && math.Abs(n.gap)+math.Abs(n.v) < 1e-200 {
			break
		}
		n.advance(goal)
	}
	n.position = n.target - n.gap
	n.overshoot = float64(-n.gap*sign(n.target)) + 0
	return n.movement
}

// breakAt makes steps end at a time, and where the delay echoes it.
func (n *integration) breakAt(t float64) {
	for echo := range 4 {
		if at := t + float64(float64(echo)*n.delay); at > n.t {
			i, _ := slices.BinarySearch(n.breaks, at)
			n.breaks = slices.Insert(n.breaks, i, at)
		}
	}
}

// stepEnd returns where the next step ends.
func (n *integration) stepEnd() float64 {
	h := min(fineness/n.alpha, max(fineness/math.Sqrt(n.alpha*n.goAt(n.t, n.state)), n.delay/50))
	if n.ceiling > 0 {
		h = min(h, fineness/(n.decay+n.ceiling), max(fineness*n.t/4, fineness/n.goAmplitude), 1/n.goAmplitude)
	} else if !n.isConstant() {
		h = min(h, max(n.t/(4+float64(n.n*n.n)), 1e-3)) // GO changes on the scale of t itself
	}
	if n.delay > h/4 {
		h = min(h, n.delay)
	}
	for len(n.breaks) > 0 && n.breaks[0] <= n.t {
		n.breaks = n.breaks[1:]
	}
	if len(n.breaks) > 0 {
		return min(n.t+h, n.breaks[0])
	}
	return n.t + h
}

// command returns the rectified V of one delay before t, where the state is s.
func (n *integration) command(t float64, s state, gate float64) float64 {
	then := t - n.delay
	if then > n.t || n.delay == 0 {
		if n.direction == 0 {
			return 0
		}
		// The delay is far shorter than the step, so Taylor's series reaches back.
		slope := float64(n.alpha * (s.gap - s.v))
		bend := n.alpha * (float64(-gate*s.v) - slope)
		return s.v - float64(n.delay*(slope-float64(n.delay*bend/2)))
	}
	for _, p := range n.past {
		if then <= p.t+p.h+1e-9 && then >= p.t {
			return p.at(then)
		}
	}
	return 0
}

// rungeKutta returns the state at a later time, and the rates at both ends.
func (n *integration) rungeKutta(end float64) (next, first, last state, gate float64) {
	h, on := end-n.t, n.isOn(n.t)
	rates := func(t float64, s state) state {
		gate = 0
		if on {
			gate = n.goAt(t, s)
		}
		return n.rates(s, gate, n.command(t, s, gate))
	}
	half := float64(h / 2)
	k1 := rates(n.t, n.state)
	k2 := rates(n.t+half, n.plus(half, k1))
	k3 := rates(n.t+half, n.plus(half, k2))
	k4 := rates(end, n.plus(h, k3))
	next = n.plus(h/6, k1.plus(2, k2).plus(2, k3).plus(1, k4))
	return next, k1, rates(end, next), gate
}

// advance takes one step, and cuts it short if V falls through zero within it.
func (n *integration) advance(goal float64) {
	end := n.stepEnd()
	next, first, last, gate := n.rungeKutta(end)
	v := piece{n.t, end - n.t, n.v, first.v, next.v, last.v}
	stops := n.direction*n.v > 0 && n.direction*next.v <= 0
	if stops {
		end = max(v.reaches(0), math.Nextafter(n.t, math.Inf(1)))
		next, first, last, gate = n.rungeKutta(end)
	}
	h := end - n.t
	if n.direction != 0 && n.delay > 0 {
		n.past = append(n.past, piece{n.t, h, n.v, first.v, next.v, last.v})
	}
	for len(n.past) > 0 && n.past[0].t+n.past[0].h < end-n.delay-1e-6 {
		n.past = n.past[1:]
	}

	position := piece{n.t, h, n.target - n.gap, -first.gap, n.target - next.gap, -last.gap}
	if half := float64(goal / 2); math.IsNaN(n.halfway) && (position.from < half) != (position.to < half) {
		n.halfway = position.reaches(half)
	}
	n.velocity = max(n.velocity, position.steepest())
	if h > 1e-6 {
		n.acceleration = max(n.acceleration, (math.Abs(last.gap)-math.Abs(first.gap))/h)
	}
	if n.watch != nil {
		n.watch(sample{end, position.to, position.toSlope, next.v, gate})
	}
	n.t, n.state = end, next
	if stops {
		n.direction, n.stopped = 0, end
		n.breakAt(end)
	}
}
