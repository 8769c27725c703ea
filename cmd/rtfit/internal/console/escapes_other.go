//go:build !windows

package console

import "os"

// enableEscapes reports whether a terminal acts on escape codes.
func enableEscapes(*os.File) bool { return os.Getenv("TERM") != "dumb" }
