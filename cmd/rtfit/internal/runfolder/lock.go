package runfolder

import (
	"fmt"
	"os"

	"github.com/gofrs/flock"

	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
)

// Lock makes this process the folder's one coordinator, until Unlock or its death.
func (r *Run) Lock() error {
	r.lock = flock.New(r.Path(lockFile))
	locked, err := r.lock.TryLock()
	switch {
	case err != nil:
		return fmt.Errorf(
			"%s cannot be locked (%w); keep the run folder on a writable file system that has locks", r.Dir, err,
		)
	case !locked:
		return fault.Inputf("another rtfit is running the fit in %s; stop it first, or add workers to it", r.Dir)
	}
	// A coordinator that was killed may have left half-written files.
	entries, _ := os.ReadDir(r.Dir)
	for _, entry := range entries {
		if files.IsDraft(entry.Name()) {
			_ = os.Remove(r.Path(entry.Name()))
		}
	}
	return nil
}

// Unlock gives the folder up.
func (r *Run) Unlock() {
	if r.lock != nil {
		_ = r.lock.Unlock()
	}
}
