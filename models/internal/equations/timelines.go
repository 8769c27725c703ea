package equations

import (
	"cmp"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A step reads each series and each list of events from a row of news, which a feed fills. For events the news is 1
// or 0. For a series it is the new value, or else NaN, and a row of the trial holds the last one. So a run writes one
// number for each change, and none for the steps between.

const maxTimelines = 16

// timeline reads a line such as: series gaze in {1, 2}
func (p parser) timeline() error {
	role := Role(p.Next().Text)
	name, err := p.name()
	if err != nil {
		return err
	}
	d := &Declaration{Role: role, Name: name.Text, pos: name.Pos}
	p.file.Timelines = append(p.file.Timelines, d)
	switch next := p.Peek(); {
	case len(p.file.Timelines) > maxTimelines:
		return name.Pos.Errorf("a model has at most %d series and lists of events", maxTimelines)
	case next.Is("ms", "s") && role == Events:
		d.Unit = p.Next().Text
	case next.Is("ms", "s"):
		return next.Pos.Errorf("the values of a series have no unit; give that of its times in the fit file")
	case next.Is("in") && role == Series:
		p.Next()
		err = p.domain(d)
	}
	d.Meaning = p.Peek().Comment
	return err
}

func (f *File) timelineOf(name string) *Declaration {
	if i := slices.IndexFunc(f.Timelines, func(d *Declaration) bool { return d.Name == name }); i >= 0 {
		return f.Timelines[i]
	}
	return nil
}

// readsTimeline reports whether an expression uses a timeline with one of some roles.
func (f *File) readsTimeline(n *expr.Node, roles ...Role) bool {
	if f.Timelines == nil {
		return false
	}
	names := f.reads(n)
	return slices.ContainsFunc(f.Timelines, func(d *Declaration) bool {
		return names[d.Name] && slices.Contains(roles, d.Role)
	})
}

// A heldSeries is the row that holds a series' value, that of its news, and its value in this step.
type heldSeries struct{ held, news, value node }

func (c *compiler) declareTimelines() {
	c.timelines = map[string]node{}
	for i, d := range c.file.Timelines {
		news := c.leaf(newsPointer, i, perStep)
		c.timelines[d.Name] = news
		if d.Role == Series {
			held := c.newRow(perStep)
			c.timelines[d.Name] = c.Select(c.IsNumber(news), news, held)
			c.series = append(c.series, heldSeries{held, news, c.timelines[d.Name]})
		}
	}
}

// holdSeries adds their rows to those of a trial's start, and of a usual step.
func (c *compiler) holdSeries(first, usual map[node]node) {
	for _, s := range c.series {
		first[s.held], usual[s.held] = s.news, s.value
	}
}

// doubtTimelines finds those that reach no trial, and events that are taken for a rate.
func (f *File) doubtTimelines(doubt doubter) {
	used := f.reads(slices.Concat(f.dynamics(), f.settled())...)
	for _, d := range f.Timelines {
		if !used[d.Name] {
			doubt(d.pos, "no state, test or outcome uses %s, so it does nothing. Use it, or remove it.", d.Name)
		}
	}
	for _, s := range f.states {
		if s.differential != nil && f.readsTimeline(s.differential, Events) {
			doubt(
				cmp.Or(s.differential.Pos, s.pos), "an event lasts one step, so its effect on d%s changes with the "+
					"step. For a jump, write a line such as whenever NAME: %[1]s = %[1]s + 1", s.name,
			)
		}
	}
}

// costOfNews returns the microseconds that the timelines of a batch's first trial add to it. An event takes the
// trials beside it through the slow path of a step.
func (f *File) costOfNews(batch *kernel.Batch) (cost float64) {
	costs := map[Role]float64{Series: 0.004, Events: 0.03}
	for _, d := range f.Timelines {
		if lines := batch.Timelines[d.Name]; len(lines) > 0 {
			cost += float64(costs[d.Role] * min(float64(len(lines[0].Times)), f.Deadline/cmp.Or(f.Step, 1)))
		}
	}
	return cost
}
