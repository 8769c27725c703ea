package processor

import "time"

var begun = time.Now()

// Time returns the time on the clock, since Windows counts a process's own only in ticks of 16 ms.
func Time() time.Duration { return time.Since(begun) }
