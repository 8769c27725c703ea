package runfolder

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
)

// storedSchedules are the content of schedule.json.
type storedSchedules struct {
	Format   int                `json:"format"`
	Subjects *fitting.Schedules `json:"subjects"`
}

func (r *Run) saveSchedules() error {
	if r.File.Settings.Schedules == nil {
		return nil
	}
	text, err := json.Marshal(storedSchedules{Format, r.File.Settings.Schedules})
	if err != nil {
		return err
	}
	r.ScheduleHash = fmt.Sprintf("%x", sha256.Sum256(text))
	return files.Write(r.Path(schedule), files.Public, text)
}

func (r *Run) readSchedules() error {
	if r.ScheduleHash == "" {
		return nil
	}
	var stored storedSchedules
	text, err := os.ReadFile(r.Path(schedule))
	if err != nil || fmt.Sprintf("%x", sha256.Sum256(text)) != r.ScheduleHash || json.Unmarshal(text, &stored) != nil {
		return r.changed(schedule)
	}
	r.File.Settings.Schedules = stored.Subjects
	return nil
}
