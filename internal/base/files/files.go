// Package files writes a file whole or not at all.
package files

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

// The permissions of what others may read, and of secrets.
const (
	Public fs.FileMode = 0o644
	Secret fs.FileMode = 0o600
)

// A Draft is a file that takes its name only once it is committed.
type Draft struct {
	*bufio.Writer
	file *os.File
	path string
}

// Begin starts a draft of the file at path.
func Begin(path string, mode fs.FileMode) (*Draft, error) {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".draft*")
	if err != nil {
		return nil, fmt.Errorf("%s cannot be written: %w", path, errors.Unwrap(err))
	}
	_ = file.Chmod(mode) // some file systems have no modes; the file then stays private
	return &Draft{bufio.NewWriterSize(file, 1<<16), file, path}, nil
}

// Commit puts the draft on disk, in place of any file of its name.
func (d *Draft) Commit() error { return d.commit(os.Rename) }

// CommitNew is Commit, but fails with fs.ErrExist rather than replace a file.
func (d *Draft) CommitNew() error {
	return d.commit(func(from, to string) error { return claim(from, to, os.Link) })
}

// claim gives a file a name that is still free. Where there are no hard links, a lock does the same.
func claim(from, to string, link func(from, to string) error) error {
	if err := link(from, to); err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	lock := flock.New(filepath.Join(filepath.Dir(to), "."+filepath.Base(to)+".lock"))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Lstat(to); err == nil {
		return fs.ErrExist
	}
	return os.Rename(from, to)
}

// SyncDir makes the names in a folder last through a power cut. Some systems cannot, and need not.
func SyncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

func (d *Draft) commit(name func(from, to string) error) error {
	defer d.Discard()
	err := errors.Join(d.Flush(), d.file.Sync(), d.file.Close())
	if err == nil {
		err = Patiently(func() error { return name(d.file.Name(), d.path) })
	}
	if err != nil {
		return fmt.Errorf("%s cannot be written: %w", d.path, err)
	}
	SyncDir(filepath.Dir(d.path))
	return nil
}

// Discard removes the draft. It does nothing after Commit.
func (d *Draft) Discard() {
	_ = d.file.Close()
	_ = os.Remove(d.file.Name())
}

// Stream makes a file of what fill writes.
func Stream(path string, mode fs.FileMode, fill func(io.Writer) error) error {
	draft, err := Begin(path, mode)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if err := fill(draft); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return draft.Commit()
}

// Write makes a file of data.
func Write(path string, mode fs.FileMode, data []byte) error {
	return Stream(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteJSON makes a file of a value as indented JSON.
func WriteJSON[T any](path string, mode fs.FileMode, value T) error {
	return Stream(path, mode, func(w io.Writer) error { return PrintJSON(w, value) })
}

// PrintJSON writes a value as indented JSON.
func PrintJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// ReadJSON reads a JSON file whose "format" is from 1 to newest.
func ReadJSON[T any](path string, newest int) (*T, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var header struct{ Format int }
	value := new(T)
	switch err := json.Unmarshal(data, &header); {
	case header.Format > newest:
		return nil, fmt.Errorf(
			"%s has format %d, and this rtfit reads up to %d; update rtfit", path, header.Format, newest,
		)
	case err != nil || header.Format < 1 || json.Unmarshal(data, value) != nil:
		// The decoder's own message may quote the file, which can hold a secret.
		return nil, fmt.Errorf("%s is damaged, or is not the file that rtfit wrote; copy it again", path)
	}
	return value, nil
}

// IsDraft reports whether a file's name is that of a draft.
func IsDraft(name string) bool {
	return strings.HasPrefix(name, ".") && strings.Contains(name, ".draft")
}

// RemoveDrafts removes those that a killed process left of a file. Nobody may be writing it.
func RemoveDrafts(path string) {
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "."+filepath.Base(path)+".draft") {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}
