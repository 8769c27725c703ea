package coordinator

import (
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// A mean that rose from zero would make the first answer's fellows look like stragglers.
func TestTheUsualTimeIsRightFromTheFirstAnswer(t *testing.T) {
	var p pace
	now := time.Now()
	for answers := 1; answers <= 20; answers++ {
		p.answered(delivery{sentAt: now.Add(-time.Hour)}, now)
		if p.usual != time.Hour {
			t.Fatalf("after %d answers of an hour each, the usual time is %v", answers, p.usual)
		}
	}
}

func TestTheFateOfABatch(t *testing.T) {
	now := time.Now()
	lately := now.Add(-wire.Heartbeat / 2)
	longAgo := now.Add(-2 * wire.Silence)
	moving := pace{reachedTurn: 10, lastAnswer: lately, usual: wire.Heartbeat}
	quiet := pace{reachedTurn: 10, lastAnswer: longAgo}
	for name, c := range map[string]struct {
		pace          pace
		delivery      delivery
		threads, idle int
		want          fate
	}{
		"just sent":                   {moving, delivery{turn: 5, sentAt: lately}, 4, 1, waiting},
		"behind others in the queue":  {moving, delivery{turn: 11, sentAt: longAgo}, 4, 1, waiting},
		"passed by a later one":       {moving, delivery{turn: 5, sentAt: longAgo}, 4, 0, overtaken},
		"its worker fell silent":      {moving, delivery{turn: 10, sentAt: longAgo, heldAt: longAgo}, 4, 0, overtaken},
		"nobody to send it to":        {quiet, delivery{turn: 5, sentAt: longAgo}, 0, 0, waiting},
		"all threads on long batches": {quiet, delivery{turn: 11, sentAt: longAgo}, 4, 0, waiting},
		"the server lost the queue":   {quiet, delivery{turn: 11, sentAt: longAgo}, 4, 4, stranded},
		"held for the usual time": {
			moving, delivery{sentAt: longAgo, heldAt: now, heldFrom: lately}, 4, 1, waiting,
		},
		"held far longer": {
			moving, delivery{sentAt: longAgo, heldAt: now, heldFrom: longAgo}, 4, 1, straggling,
		},
		"hedged already": {moving, delivery{heldAt: now, heldFrom: longAgo, hedged: true}, 4, 1, waiting},
		"given back":     {moving, delivery{sentAt: now, returned: true}, 4, 0, returned},
	} {
		if got := c.pace.fateOf(c.delivery, now, c.threads, c.idle); got != c.want {
			t.Errorf("%s: the fate is %d, want %d", name, got, c.want)
		}
	}
}

func TestEachFitGetsItsShareOfTheThreads(t *testing.T) {
	for _, c := range []struct {
		rivals []int
		share  float64
	}{{[]int{5000}, 50}, {[]int{5000, 5000, 5000}, 25}, {[]int{10}, 90}, {[]int{5000, 4}, 48}} {
		if got := window(100, c.rivals); got != int(1.25*c.share+0.5) {
			t.Errorf("beside %v the window is %d, want a quarter more than %v", c.rivals, got, c.share)
		}
	}
}
