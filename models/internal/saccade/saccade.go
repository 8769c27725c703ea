// Package saccade is the two-level dynamic field model of Wilimzig, Schneider and Schöner (2006).
//
// A selection level (s) decides where a saccade goes, and an initiation level (i) when. Each is a
// field u with one inhibitory interneuron v. With G a Gaussian of height 1:
//
//	f(u) = a_u/(1 + exp(-beta_u*u))     g(v) = a_v/(1 + exp(-beta_v*v))
//	C(u)_x = sum_y w_exc*G(x-y, sigma_w)*f(u_y)
//	tau_s du_s/dt = -u_s + C(u_s) - g(v_s) + h_us + shift + targets + n_s*noise
//	tau_i du_i/dt = -u_i + C(u_i) - g(v_i) + h_ui + w_c*f(u_s) + fixation + n_i*noise
//	tau_v dv_s/dt = -v_s + w_v*sum f(u_s) + h_vs
//	tau_v dv_i/dt = -v_i + w_ini*sum f(u_i) + h_vi
//
// The saccade starts when the initiation level lets go of the fovea, or has risen at the target.
// It lands at the selection level's centre of gravity.
package saccade

import (
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
)

// The nodes run from x = -80 to 200, with the fovea at 0.
const (
	nodes = 281
	fovea = 80
	// window is the half-width, in nodes, of the region that is read out.
	window = 20
)

// A stage is one level. Its Output is f(u)/a_u; the weights carry the a_u.
type stage struct {
	*field.Layer
	v             [1]vector.Row
	total         vector.Row
	hU, hV, drive float32
}

// A circuit is both levels, for vector.Lanes trials.
type circuit struct {
	selection, initiation stage
	streams               vector.Streams
	betaU, betaV          float64
	aU, aV, coupling      float32
	rateV                 float32
	centre                int        // of the region that is read out
	watched               vector.Row // the initiation level's output there
}

// fire computes the outputs of the present state.
func (c *circuit) fire() {
	s, i := &c.selection, &c.initiation
	s.total = vector.Row{}
	c.watched = vector.Row{}
	vector.Sigmoid(s.Output, s.U, c.betaU, &s.total)
	low, high := c.centre-window, c.centre+window+1
	vector.Sigmoid(i.Output[low:], i.U[low:high], c.betaU, &c.watched)
	i.total = c.watched
	vector.Sigmoid(i.Output, i.U[:low], c.betaU, &i.total)
	vector.Sigmoid(i.Output[high:], i.U[high:], c.betaU, &i.total)
}

// step is the equations, by Euler's method with dt = 1 ms, from the outputs that fire left.
func (c *circuit) step() {
	s, i := &c.selection, &c.initiation
	c.inhibit(s)
	s.Step(s.Excitation(), &c.streams)
	c.inhibit(i)
	lateral := i.Excitation()
	vector.AddScaled(lateral, s.Output, c.coupling)
	i.Step(lateral, &c.streams)
}

// inhibit sets what all of a level's nodes share, and steps its interneuron.
func (c *circuit) inhibit(s *stage) {
	var output [1]vector.Row
	vector.Sigmoid(output[:], s.v[:], c.betaV, new(vector.Row))
	for lane, v := range s.v[0] {
		s.Base[lane] = s.hU - float32(c.aV*output[0][lane])
		s.v[0][lane] += float32(c.rateV * (float32(s.drive*s.total[lane]) + s.hV - v))
	}
}

func newCircuit(p map[string]float64, centre int) circuit {
	kernel := field.Line(nodes, p["w_exc"]*p["a_u"], p["sigma_w"])
	level := func(tau, noise, hU, hV, drive string) stage {
		return stage{
			Layer: field.NewLayer(nodes, kernel, p[tau], p[noise]),
			hU:    float32(p[hU]),
			hV:    float32(p[hV]),
			drive: float32(p[drive] * p["a_u"]),
		}
	}
	return circuit{
		selection:  level("tau_s", "n_s", "h_us", "h_vs", "w_v"),
		initiation: level("tau_i", "n_i", "h_ui", "h_vi", "w_ini"),
		betaU:      p["beta_u"], betaV: p["beta_v"], aU: float32(p["a_u"]), aV: float32(p["a_v"]),
		coupling: float32(p["w_c"] * p["a_u"]),
		rateV:    float32(1 / p["tau_v"]), centre: centre,
	}
}
