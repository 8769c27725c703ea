// Package scratch gives folders to the tests that also run under Wine.
package scratch

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// Dir is t.TempDir, emptied file by file. Wine 8 lacks the call with which os.RemoveAll does that.
func Dir(t testing.TB) string {
	dir := t.TempDir()
	t.Cleanup(func() {
		var paths []string
		_ = filepath.WalkDir(filepath.Dir(dir), func(path string, _ fs.DirEntry, _ error) error {
			paths = append(paths, path)
			return nil
		})
		for _, path := range slices.Backward(paths) {
			_ = os.Remove(path) // t.TempDir reports what is left
		}
	})
	return dir
}
