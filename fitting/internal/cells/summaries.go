package cells

import (
	"fmt"
	"math"

	"github.com/rtfit/rtfit/internal/link/design"
)

// Published returns a column of the published summary that is a cell, or NaN.
func (d *Data) Published(cell int, name string) float64 {
	if values := d.Design.ObservedIn(cell)(name); values != nil {
		return values[0]
	}
	return math.NaN()
}

// placeSummaries gives each summary's cell its trials and its binned conditions: one value, or an
// even spread.
func (d *Data) placeSummaries() error {
	d.NumTrials = 0
	for i := range d.Cells {
		c := &d.Cells[i]
		n := d.Published(i, "n")
		d.NumTrials += int(n)
		c.Observed = make(design.Summary, d.Design.Layout.Size(nil))
		c.Observed[design.Trials] = n
		for _, condition := range d.Design.Setup.Conditions {
			name := condition.Name
			if _, set := d.Design.Settings[name]; set || !condition.Binned {
				continue
			}
			low := d.Published(i, name+"_min")
			high := d.Published(i, name+"_max")
			switch {
			case low <= high:
				c.Bins[name] = [2]float64{low, high}
				c.Conditions[name] = (low + high) / 2
				d.Design.Cells[i].Uniform = c.Bins
				if values := d.Design.ObservedIn(i)(name); values != nil {
					values[0] = c.Conditions[name]
				}
			case math.IsNaN(d.Published(i, name)) && condition.Required || low > high:
				return fmt.Errorf("the summary with n = %g needs %s, or %s_min and a %s_max that is no smaller",
					n, name, name, name)
			}
		}
	}
	return nil
}
