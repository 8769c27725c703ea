// Package version says which build of rtfit this is.
package version

import (
	"cmp"
	"runtime/debug"
)

const module = "github.com/rtfit/rtfit"

// release is set by `make dist`.
var release string

// String returns the version that the build recorded, or "devel".
func String() string {
	recorded := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "(devel)" {
				recorded = m.Version
			}
		}
	}
	return cmp.Or(release, recorded, "devel")
}
