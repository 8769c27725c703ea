//go:build fused

package exactmath

import (
	"os"
	"os/exec"
	"regexp"
	"testing"
)

// No result passes through the packages that only tests import.
var testHelpers = regexp.MustCompile(`/(fit|posterior)test/`)

// Go fuses a product with a sum on arm64 unless a conversion parts them, and the last bit then
// differs from amd64's. So the code behind a result is compiled for arm64 and searched.
func TestNothingBehindAResultIsFused(t *testing.T) {
	build := exec.Command("go", "build", "-gcflags=-S", "./models/...", "./fitting/...", "./internal/link/design",
		"./internal/base/simd", "./internal/base/expr", "./internal/base/vector", "./internal/base/exactmath")
	build.Dir = "../../.."
	build.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	listing, err := build.CombinedOutput()
	if err != nil || !regexp.MustCompile(`\tFMULD\t`).Match(listing) {
		t.Fatalf("no listing: %v\n%.2000s", err, listing)
	}
	for _, fused := range regexp.MustCompile(`\((\S+)\)\tFN?M(ADD|SUB)[SD]\t`).FindAllSubmatch(listing, -1) {
		if !testHelpers.Match(fused[1]) {
			t.Errorf("%s: wrap the product in float64(...) or float32(...)", fused[1])
		}
	}
}
