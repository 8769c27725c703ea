// Package fault marks the errors that are the user's to mend, for which rtfit exits with 2.
package fault

import (
	"errors"
	"fmt"
)

type input struct{ error }

func (e input) Unwrap() error { return e.error }

// Input marks err as bad usage or input. It leaves nil as nil.
func Input(err error) error {
	if err == nil {
		return nil
	}
	return input{err}
}

// Inputf is Input of fmt.Errorf.
func Inputf(format string, args ...any) error { return input{fmt.Errorf(format, args...)} }

// IsInput reports whether err was marked.
func IsInput(err error) bool { return errors.As(err, new(input)) }
