package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// derived tabulates the model's own measures, and the straight lines that it competes with.
func derived(model *models.Setup, fit *fitting.SubjectFit) Section {
	measures := Table{Header: []string{"measure", "data", "model", "unit", "meaning"}}
	for _, d := range model.Derived {
		if c, has := fit.Derived[d.Name]; has {
			measures.Add(d.Name, Number(orNaN(c.Observed)), Number(orNaN(c.Predicted)), d.Unit, d.Meaning)
		}
	}
	if fit.Measures != nil {
		measures = Table{Header: []string{"measure", "data", "model", "95% interval", "unit", "meaning"}}
	}
	for _, m := range fit.Measures {
		estimate, interval := Number(m.Estimate), "-"
		if m.Interval != nil {
			estimate, interval = withInterval(m.Estimate, *m.Interval)
		}
		meaning := ""
		isItsOwn := func(d models.Derived) bool { return d.Name == baseName(m.Name) }
		if i := slices.IndexFunc(model.Derived, isItsOwn); i >= 0 {
			meaning = model.Derived[i].Meaning
		}
		measures.Add(m.Name, Number(m.Observed), estimate, interval, m.Unit, meaning)
	}
	lines := Table{Header: []string{"straight line on", "intercept", "slope", "its RMSE", "the model's RMSE"}}
	for _, line := range fit.Lines {
		lines.Add(
			line.Scale, Number(line.Intercept), Number(line.Slope), Number(line.RMSE), Number(orNaN(line.ModelRMSE)),
		)
	}
	return Section{
		Heading: "Derived measures",
		Tables:  slices.DeleteFunc([]Table{measures, lines}, func(t Table) bool { return t.Rows == nil }),
	}
}

// scalePlots draws data, model and straight line against each of the model's scales.
func (v view) scalePlots() (figures []*figure.Figure) {
	settings := &v.run.File.Settings
	for _, scale := range v.model.Scales {
		i := slices.IndexFunc(v.fit.Lines, func(line fitting.Line) bool { return line.Scale == scale.Name })
		if i < 0 {
			continue
		}
		xs, means := settings.Along(scale, v.fit.Cells)
		order := make([]int, len(xs))
		for k := range order {
			order[k] = k
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(xs[a], xs[b]) })
		data := figure.Series{Name: "data", Style: figure.Points}
		predicted := figure.Series{Name: "model", Colour: figure.Model, Predicted: true}
		straight := figure.Series{Name: "straight line", Style: figure.Dashed, Colour: figure.Grey}
		for _, k := range order {
			data.Add(xs[k], orNaN(means[k].Observed))
			data.Low = append(data.Low, orNaN(means[k].Low))
			data.High = append(data.High, orNaN(means[k].High))
			predicted.Add(xs[k], orNaN(means[k].Predicted))
			straight.Add(xs[k], v.fit.Lines[i].Intercept+v.fit.Lines[i].Slope*xs[k])
		}
		y := v.statisticLabel("mean_" + settings.Objective.Outcomes[0])
		figures = append(figures, &figure.Figure{
			Name: scale.Name, Caption: fmt.Sprintf("The %s by %s.", y, scale.Meaning),
			X: fmt.Sprintf("%s (%s)", scale.Name, scale.Unit), Y: y,
			Series: []figure.Series{straight, predicted, data},
		})
	}
	return figures
}
