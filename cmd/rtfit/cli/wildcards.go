package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/fault"
)

// expandFolders puts the folders that an argument such as runs/* matches in its place, since no shell of Windows does.
func expandFolders(args []string) (dirs []string, err error) {
	for _, arg := range args {
		if _, err := os.Stat(arg); err == nil || !strings.ContainsAny(arg, "*?") {
			dirs = append(dirs, arg)
			continue
		}
		// Only * and ? are wild, since folders do have brackets in their names.
		found, _ := filepath.Glob(strings.ReplaceAll(filepath.Clean(arg), "[", "[[]"))
		found = slices.DeleteFunc(found, func(path string) bool {
			info, err := os.Stat(path)
			return err != nil || !info.IsDir() || strings.HasPrefix(filepath.Base(path), ".")
		})
		if len(found) == 0 {
			return nil, fault.Inputf("no folder matches %s", arg)
		}
		dirs = append(dirs, found...)
	}
	return dirs, nil
}
