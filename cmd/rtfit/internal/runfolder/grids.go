package runfolder

import (
	"fmt"
	"sync"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
)

// GridPath returns that of the table of a grid stage, in a run of so many subjects.
func (r *Run) GridPath(subject, subjects, stage int) string {
	if subjects == 1 {
		return r.Path(fmt.Sprintf("grid-%d.csv", stage+1))
	}
	return r.Path(fmt.Sprintf("grid-%d-subject-%d.csv", stage+1, subject+1))
}

// Grids writes the losses of grid stages as they come. A table takes its name once it is whole.
type Grids struct {
	Run      *Run
	Subjects int

	lock sync.Mutex
	open map[int]*gridTable // by subject
}

type gridTable struct {
	draft  *files.Draft
	writer datasets.Writer
	row    datasets.Table
}

// Add is a fit's OnGridPoint.
func (g *Grids) Add(point fitting.GridPoint) error {
	g.lock.Lock()
	defer g.lock.Unlock()
	table, err := g.tableFor(point)
	if err != nil {
		return err
	}
	for i, value := range append(point.Values, point.Loss) {
		table.row.Columns[i].Values[0] = value
	}
	if err := table.writer.Write(&table.row); err != nil || !point.Last {
		return err
	}
	if err := table.writer.Close(); err != nil {
		return err
	}
	delete(g.open, point.Subject)
	return table.draft.Commit()
}

func (g *Grids) tableFor(point fitting.GridPoint) (*gridTable, error) {
	if table := g.open[point.Subject]; table != nil {
		return table, nil
	}
	path := g.Run.GridPath(point.Subject, g.Subjects, point.Stage)
	files.RemoveDrafts(path)
	draft, err := files.Begin(path, files.Public)
	if err != nil {
		return nil, err
	}
	table := &gridTable{draft: draft, writer: datasets.NewCSVWriter(draft)}
	for _, name := range append(point.Free, "loss") {
		table.row.Add(name, "", []float64{0})
	}
	if g.open == nil {
		g.open = map[int]*gridTable{}
	}
	g.open[point.Subject] = table
	return table, nil
}

// Discard removes the tables that are not whole.
func (g *Grids) Discard() {
	for _, table := range g.open {
		table.draft.Discard()
	}
}
