package coordinator

import (
	"testing"
	"time"
)

// A mean that rose from zero would make the first answer's fellows look like stragglers.
func TestTheUsualTimeIsRightFromTheFirstAnswer(t *testing.T) {
	var p pace
	for answers := 1; answers <= 20; answers++ {
		p.answered(history{sentAt: time.Now().Add(-time.Hour)})
		if (p.usual - time.Hour).Abs() > time.Minute {
			t.Fatalf("after %d answers of an hour each, the usual time is %v", answers, p.usual)
		}
	}
}
