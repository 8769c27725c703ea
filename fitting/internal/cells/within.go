package cells

import (
	"cmp"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/models"
)

// DependsOnRows reports whether a model needs more of a trial than its conditions: its past, or its timelines.
func DependsOnRows(model *models.Setup) bool { return model.Carried != nil || model.Timelines != nil }

// withTimelinesApart moves each timeline into the design, and leaves its place there in the trials. Those places go by
// the timelines' texts, and other labels are left out, so that no order depends on how labels were numbered.
func (d *Data) withTimelinesApart(trials *datasets.Table, o Options) (*datasets.Table, error) {
	if !DependsOnRows(o.Model) {
		return trials, nil
	}
	plain := &datasets.Table{}
	for _, c := range trials.Columns {
		isNamed := func(t models.TimelineSpec) bool { return t.Name == c.Name }
		isTimeline := slices.ContainsFunc(o.Model.Timelines, isNamed)
		if !isTimeline && (c.Levels == nil || slices.Contains(o.By, c.Name)) {
			plain.Columns = append(plain.Columns, c)
		}
		if !isTimeline {
			continue
		}
		places, lines, err := distinctTimelines(c)
		if err != nil {
			return nil, err
		}
		plain.Add(c.Name, "", places)
		if d.Design.Timelines == nil {
			d.Design.Timelines = map[string][]models.Timeline{}
		}
		d.Design.Timelines[c.Name] = lines
	}
	return plain, nil
}

func distinctTimelines(c *datasets.Column) (places []float64, lines []models.Timeline, err error) {
	texts := make([]string, len(c.Values))
	for row := range texts {
		texts[row] = c.Text(row)
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(texts)))
	for _, text := range texts {
		place, _ := slices.BinarySearch(distinct, text)
		places = append(places, float64(place))
	}
	for _, text := range distinct {
		line, problem := timeline.Parse(text)
		lines, err = append(lines, line), cmp.Or(err, problem)
	}
	return places, lines, err
}

// Carried returns, at a point, the values that the model carries to each trial of the design, trial by trial. It is
// nil for a model that carries none.
func (d *Data) Carried(space *parameters.Space, at []float64) []float64 {
	names := d.Design.Setup.Carried
	if names == nil {
		return nil
	}
	byName, _ := d.History.Carried(space.AllValues(at))
	values := make([]float64, len(d.Order)*len(names))
	for k, name := range names {
		column := byName[name]
		for trial, row := range d.Order {
			values[trial*len(names)+k] = column[d.History.Fitted[row]]
		}
	}
	return values
}
