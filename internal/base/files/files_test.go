package files

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

func TestOneOfManyClaimsANameWithoutHardLinks(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "server.key")
	problems := make([]error, 20)
	var rivals sync.WaitGroup
	for i := range problems {
		rivals.Go(func() {
			own := filepath.Join(dir, fmt.Sprint(i))
			problems[i] = errors.Join(
				os.WriteFile(own, fmt.Append(nil, i), Secret),
				claim(own, name, func(string, string) error { return errors.ErrUnsupported }),
			)
		})
	}
	rivals.Wait()
	winner, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	for i, err := range problems {
		if won := string(winner) == fmt.Sprint(i); won && err != nil || !won && !errors.Is(err, fs.ErrExist) {
			t.Errorf("%s won, and %d was told %v", winner, i, err)
		}
	}
}
