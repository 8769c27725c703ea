package fitfile

import (
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/fault"
)

// Load reads the data: the files given, or else those that the fit file names.
func (f *File) Load(instead []string) (*datasets.Table, *datasets.LoadReport, error) {
	table, account, err := datasets.Load(f.options(instead), f.Settings.Columns())
	if err == nil {
		account.Notes = append(account.Notes, f.notes...)
		err = f.checkTimesAreInMs(account)
	}
	return table, account, fault.Input(err)
}

// LoadDesign is Load for a simulation, whose data need no outcomes unless the fit file speaks of them.
func (f *File) LoadDesign(instead []string) (*datasets.Table, *datasets.LoadReport, error) {
	options, wants := f.options(instead), f.Settings.Columns()
	isOutcome := func(w datasets.Want) bool { return w.Role == datasets.Outcome }
	isSpokenOf := func(w datasets.Want) bool { return isOutcome(w) && f.speaksOf(w) }
	if slices.ContainsFunc(wants, isSpokenOf) {
		return f.Load(instead)
	}
	wants = slices.DeleteFunc(wants, isOutcome)
	table, account, err := datasets.Load(options, wants)
	if err != nil && !slices.ContainsFunc(wants, func(w datasets.Want) bool { return w.Required }) {
		return f.Load(instead) // whose outcomes may be all that tells how many trials there are
	}
	return table, account, fault.Input(err)
}

// speaksOf reports whether the keys under [data] name a column.
func (f *File) speaksOf(w datasets.Want) bool {
	d := f.Data
	names := slices.Concat(
		d.DropMissing, d.Confirm, keysOf(d.Columns), keysOf(d.Derive), keysOf(d.Keep), keysOf(d.Drop), keysOf(d.Units),
		keysOf(d.Missing), keysOf(d.Levels), keysOf(d.Rebase),
	)
	if where, err := expr.Parse(d.Where); err == nil {
		for _, use := range where.Names() {
			names = append(names, use.Text)
		}
	}
	return slices.ContainsFunc(slices.Concat([]string{w.Name}, w.Aliases, w.Opposite), func(name string) bool {
		return slices.Contains(names, name)
	})
}

func keysOf[T any](table map[string]T) []string { return slices.Collect(maps.Keys(table)) }

// options returns those of the data, with each path counted from the fit file's folder.
func (f *File) options(instead []string) datasets.Options {
	options := f.Data
	options.Files = instead
	if instead == nil {
		options.Files = f.allBeside(f.Data.Files)
	}
	options.Confirm = f.confirmedColumns()
	options.Series, options.Events = maps.Clone(f.Data.Series), maps.Clone(f.Data.Events)
	for _, timelines := range []map[string]datasets.TimelineOptions{options.Series, options.Events} {
		for name, o := range timelines {
			o.Table.Files = f.allBeside(o.Table.Files)
			timelines[name] = o
		}
	}
	return options
}

func (f *File) allBeside(names []string) (paths []string) {
	for _, name := range names {
		paths = append(paths, f.beside(name))
	}
	return paths
}
