package design

import (
	"errors"
	"fmt"
	"math"

	"github.com/rtfit/rtfit/models"
)

// What a trial has beyond its conditions reaches a worker in two ways. Timelines never change, and are part of the
// design. Carried values change with the parameters, and follow those in a request, for each observed row that its
// trials take their conditions from. So a worker needs no observed outcome.

// mostCarried numbers fit in an order beside the parameters.
const mostCarried = 768

// rowOf returns the observed row, within a cell of so many, of a batch's i-th trial.
func (b *Request) rowOf(i, rows int) int { return int(b.quantile(i) * float64(rows)) }

// rowsUsed lists the observed rows of a request's trials, each once.
func (d *Design) rowsUsed(b Request) (used []int) {
	rows := d.Cells[b.Cell].Rows
	if rows == 1 {
		return []int{0}
	}
	for i := range b.Count {
		if row := b.rowOf(i, rows); i == 0 || row != used[len(used)-1] {
			used = append(used, row)
		}
	}
	return used
}

// Requests cuts a cell's trials into equal parts of at most size.
func (d *Design) Requests(a Ask, size int) (requests []Request) {
	width, cell := len(d.Setup.Carried), d.Cells[a.Cell]
	if width > 0 && cell.Rows > mostCarried/width {
		const atEnds = 2 // rows of which a part has only some trials
		most := mostCarried / width
		size = min(size, max(most, (most-atEnds)*a.Trials/cell.Rows))
	}
	parts := (a.Trials + size - 1) / size
	for part := range parts {
		first, end := a.Trials*part/parts, a.Trials*(part+1)/parts
		request := Request{
			Params: a.Params, Seed: a.Seed, Cell: a.Cell, Cells: 1, First: first, Count: end - first, Total: a.Trials,
		}
		if width > 0 {
			request.Params = append([]float64(nil), a.Params...)
			for _, row := range d.rowsUsed(request) {
				request.Params = append(request.Params, a.Carried[(cell.Start+row)*width:][:width]...)
			}
		}
		requests = append(requests, request)
	}
	return requests
}

// checkParams refuses a request whose numbers are not the model's parameters and its rows' carried values.
func (d *Design) checkParams(b Request) error {
	count := len(d.Setup.Parameters)
	switch {
	case d.Setup.Carried == nil:
		return d.Setup.CheckValues(b.Params)
	case b.Cells != 1 || len(b.Params) != count+len(d.Setup.Carried)*len(d.rowsUsed(b)):
		return errors.New("the batch lacks the carried values of its trials")
	}
	return d.Setup.CheckValues(b.Params[:count])
}

// prepareCarried gives each trial those of its row. A request without any is for first trials.
func (d *Design) prepareCarried(b Request, into *models.Batch) {
	width, rows := len(d.Setup.Carried), d.Cells[b.Cell].Rows
	given := b.Params[len(d.Setup.Parameters):]
	if len(given) == 0 {
		return
	}
	into.Carried = map[string][]float64{}
	for k, name := range d.Setup.Carried {
		column, place, last := make([]float64, b.Count), k, b.rowOf(0, rows)
		for i := range column {
			if rows > 1 && b.rowOf(i, rows) != last {
				place, last = place+width, b.rowOf(i, rows)
			}
			column[i] = given[place]
		}
		into.Carried[name] = column
	}
}

func (d *Design) prepareTimelines(b Request, cell int, into *models.Batch) {
	if d.Timelines == nil {
		return
	}
	into.Timelines = map[string][]*models.Timeline{}
	for name, lines := range d.Timelines {
		places, count := d.ObservedIn(cell)(name), b.Count
		if isConstant(places) {
			count = 1
		}
		column := make([]*models.Timeline, count)
		for i := range column {
			column[i] = &lines[int(places[b.rowOf(i, len(places))])]
		}
		into.Timelines[name] = column
	}
}

// checkTimelines refuses a design in which some trial lacks one that the model can take.
func (d *Design) checkTimelines() error {
	if len(d.Timelines) != len(d.Setup.Timelines) {
		return errors.New("the design's series and events are not those of its model")
	}
	for _, declared := range d.Setup.Timelines {
		lines, places := d.Timelines[declared.Name], d.Observed.Values(declared.Name)
		for _, line := range lines {
			if err := declared.Check(line); err != nil {
				return err
			}
		}
		isSound := places != nil
		for _, place := range places {
			isSound = isSound && place >= 0 && place < float64(len(lines)) && place == math.Trunc(place)
		}
		if !isSound {
			return fmt.Errorf("the design does not give every trial its %s", declared.Name)
		}
	}
	return nil
}
