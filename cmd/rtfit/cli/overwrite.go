package cli

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/models"
)

// No command replaces a file that it did not write. Most files show who wrote them. A CSV file cannot,
// so a note of it is kept in the user's cache folder.

// Every page, and every list of claims, has this near its start.
const pageMark, claimsMark = `content="default-src 'none'; img-src data:;`, "{\n \"format\": 1,\n \"claims\""

// startOf returns the first bytes of a file, which are none if there is nothing to lose.
func startOf(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return err.Error()
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 1<<14))
	return string(start)
}

// checkReplaceable refuses a file that is there and lacks a mark.
func checkReplaceable(path, mark string) error {
	if start := startOf(path); start != "" && !strings.Contains(start, mark) {
		return fault.Inputf(
			"%s exists and was not written by this command, so it is left as it is; choose another name",
			path,
		)
	}
	return nil
}

// noteOf returns where the note of a file is kept, and what it says if a flag wrote the file as it is now.
func noteOf(path, flag string) (place, content string) {
	dir, err := os.UserCacheDir()
	if err != nil {
		dir = os.TempDir()
	}
	absolute, _ := filepath.Abs(path)
	if info, err := os.Stat(path); err == nil {
		content = fmt.Sprint(flag, " ", info.Size(), " ", info.ModTime().UnixNano())
	}
	return filepath.Join(dir, "rtfit", "written", fmt.Sprintf("%x", sha256.Sum256([]byte(absolute)))), content
}

// noteWritten may fail, and the file then needs --force the next time.
func noteWritten(path, flag string) {
	if place, content := noteOf(path, flag); content != "" && os.MkdirAll(filepath.Dir(place), 0o700) == nil {
		_ = os.WriteFile(place, []byte(content), 0o600)
	}
}

// isSimulated reports whether a file is absent, empty, or what a flag of `rtfit simulate` wrote.
func isSimulated(path, flag string) bool {
	place, content := noteOf(path, flag)
	noted, _ := os.ReadFile(place)
	start := startOf(path)
	if start == "" || string(noted) == content {
		return true
	}
	header, _, _ := strings.Cut(start, "\n")
	// Copies, and files of earlier releases, have no note. A built-in model's header is mark enough.
	hasOwnHeader := slices.ContainsFunc(models.Names(), func(name string) bool {
		model, _ := models.Lookup(name)
		var outcomes []string
		for _, o := range model.Spec().Outcomes {
			outcomes = append(outcomes, o.Name)
		}
		return len(outcomes) > 2 && strings.HasSuffix(header, strings.Join(outcomes, ","))
	})
	return flag == "out" && (strings.Contains(start, "rtfit.params") || hasOwnHeader)
}
