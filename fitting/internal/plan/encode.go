package plan

import (
	"encoding/json"
	"errors"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/internal/link/design"
)

// An encoded subject is all that decides its fit. It is no stored format: only a program of the same version reads it.
type encoded struct {
	Settings *Settings
	Model    design.Design // only its model
	Name     string
	Windows  map[string][2]float64
	Choice   string
	Trials   []byte // Arrow
	Trimmed  []byte
	Unfitted []byte
	Numbers  []int
	Schedule *Schedule
}

// Encode returns the subject, observed trials included, in a form from which another process can fit it.
func (one *Subject) Encode() ([]byte, error) {
	if one.Skipped != nil {
		return nil, one.Skipped
	}
	d := one.Surface.Data.Design
	e := encoded{
		Settings: one.Settings,
		Model: design.Design{
			Model: d.Model, Variant: d.Variant, Version: d.Version, Source: d.Source, Formulas: d.Formulas,
			Deadline: d.Deadline,
		},
		Name:     one.Name,
		Windows:  map[string][2]float64{},
		Choice:   one.Selection.choice,
		Numbers:  one.Rows.Numbers,
		Schedule: one.Schedule(),
	}
	for name, window := range one.Selection.windows {
		e.Windows[name] = cells.Finite(window)
	}
	var err error
	if e.Trials, err = one.Rows.Trials.Encode(datasets.NewArrowWriter); err != nil {
		return nil, err
	}
	if one.Rows.Trimmed.Rows() > 0 {
		if e.Trimmed, err = one.Rows.Trimmed.Encode(datasets.NewArrowWriter); err != nil {
			return nil, err
		}
	}
	if unfitted := one.Rows.Unfitted; unfitted != nil && unfitted.Rows() > 0 {
		if e.Unfitted, err = unfitted.Encode(datasets.NewArrowWriter); err != nil {
			return nil, err
		}
	}
	return json.Marshal(e)
}

// Decode reads what Encode wrote.
func Decode(data []byte) (*Subject, error) {
	var e encoded
	if err := json.Unmarshal(data, &e); err != nil {
		return nil, err
	}
	if e.Settings == nil || e.Settings.Edition < 1 || e.Settings.Edition > edition.Latest {
		return nil, errors.New("the subject has no settings that this program knows")
	}
	if err := e.Model.FindModel(); err != nil {
		return nil, design.ModelError{Err: err}
	}
	e.Settings.Model = e.Model.Setup
	rows := Rows{Trimmed: &datasets.Table{}, Numbers: e.Numbers}
	var err error
	if rows.Trials, err = datasets.DecodeArrow(e.Trials); err != nil {
		return nil, err
	}
	if e.Trimmed != nil {
		if rows.Trimmed, err = datasets.DecodeArrow(e.Trimmed); err != nil {
			return nil, err
		}
	}
	if e.Unfitted != nil {
		if rows.Unfitted, err = datasets.DecodeArrow(e.Unfitted); err != nil {
			return nil, err
		}
	}
	return NewSubject(e.Settings, Selection{e.Windows, e.Choice}, e.Name, rows, e.Schedule)
}
