package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/rtfit/rtfit/internal/base/files"
)

// A file is one of records, which is only ever appended to.
type file struct {
	*os.File
	survey
}

// A span is where a record lies in a file.
type span struct {
	at   int64
	size uint32
}

// openFile reads a file, or makes an empty one. It changes nothing that is there.
func openFile(path string, visit func(r record, at int64)) (*file, error) {
	opened, err := openPatiently(path, os.O_CREATE)
	if err != nil {
		return nil, err
	}
	f := &file{File: opened}
	info, err := f.Stat()
	if err == nil {
		f.survey, err = scan(io.NewSectionReader(f, 0, info.Size()), visit)
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func openPatiently(path string, flag int) (opened *os.File, err error) {
	err = files.Patiently(func() (err error) {
		opened, err = os.OpenFile(path, os.O_RDWR|flag, files.Public)
		return err
	})
	if errors.Is(err, files.ErrHeld) {
		return nil, fmt.Errorf("%s cannot be written: %w", path, err)
	}
	return opened, err
}

// mend drops a torn tail, and gives an empty file its header.
func (f *file) mend() error {
	if err := f.Truncate(f.end); err != nil || f.end > 0 {
		return err
	}
	defer files.SyncDir(filepath.Dir(f.Name()))
	return f.add(header())
}

// add puts records on disk.
func (f *file) add(records []byte) error {
	if len(records) == 0 {
		return nil
	}
	err := files.Patiently(func() error {
		_, err := f.WriteAt(records, f.end)
		return err
	})
	if errors.Is(err, files.ErrHeld) {
		return fmt.Errorf("%s cannot be written: %w", f.Name(), err)
	}
	f.end += int64(len(records))
	return cmp.Or(err, f.Sync())
}

// read returns a record, or nil if it has been damaged since it was found.
func (f *file) read(where span) record {
	r := make(record, where.size)
	if _, err := f.ReadAt(r, where.at); err != nil || !isSealed(r) {
		return nil
	}
	return r
}
