package files

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/testkit/scratch"
)

func TestAHeldFileIsWaitedForAndThenNamed(t *testing.T) {
	path := filepath.Join(scratch.Dir(t), "parameters.csv")
	if err := Write(path, Public, []byte("old")); err != nil {
		t.Fatal(err)
	}
	holder, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	if err := Write(path, Public, []byte("refused")); !errors.Is(err, ErrHeld) {
		t.Errorf("while it is held, writing gives %v", err)
	}
	time.AfterFunc(patience/10, func() { _ = holder.Close() })
	err = Write(path, Public, []byte("new"))
	if got, _ := os.ReadFile(path); err != nil || string(got) != "new" {
		t.Errorf("after a short hold, writing gives %v and leaves %q", err, got)
	}
}
