package files

import (
	"errors"
	"fmt"
	"time"
)

// ErrHeld is the cause when Windows refuses a file because another program has it open.
var ErrHeld = errors.New(
	"another program has it open, such as Excel, a virus scanner or a backup, or it is read-only; close it there",
)

// A scanner lets go of a file well within patience. Excel never does.
const patience, firstPause = 2 * time.Second, 5 * time.Millisecond

// Patiently does something to a file, again and again while another program holds it. It gives up with ErrHeld.
func Patiently(do func() error) error {
	begun := time.Now()
	for pause := firstPause; ; pause *= 2 {
		err := do()
		if !isHeld(err) {
			return err
		}
		if time.Since(begun) > patience {
			return fmt.Errorf("%w (%w)", ErrHeld, errors.Unwrap(err))
		}
		time.Sleep(min(pause, patience/8))
	}
}
