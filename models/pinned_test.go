package models_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// testdata/pinned-bits.txt has a hash of each variant's trials, as an amd64 processor made them. Every
// kernel on every processor must give the same. Add lines to it; a line changes only with a model's Version.
func TestEveryVariantHasItsPinnedBitsOnEveryKernel(t *testing.T) {
	pinned, err := os.ReadFile("testdata/pinned-bits.txt")
	if err != nil {
		t.Fatal(err)
	}
	defer vector.Use(vector.Active())
	for _, name := range models.Names() {
		model, _ := models.Lookup(name)
		for _, variant := range model.Spec().Variants {
			c := modeltest.Case{Model: name, Variant: variant.Name, Params: modeltest.Params{}, Seed: 7}
			for _, p := range model.Spec().Parameters {
				if slices.Contains(variant.Free, p.Name) && p.Default == 0 { // switch its term on
					c.Params[p.Name] = p.Bounds.Min + (p.Bounds.Max-p.Bounds.Min)/8
				}
			}
			for _, kernel := range vector.Available() {
				vector.Use(kernel)
				// Where a correction has changed a model's bits, it has a line from before and one from after.
				line := fmt.Sprintf("%s %s %016x\n", name, variant.Name, c.Hash(t, 3))
				if !bytes.Contains(pinned, []byte(line)) {
					t.Errorf("on %v, this is not pinned: %s", kernel, line)
				}
				if spec := model.Spec(); spec.Source != "" {
					old := c
					old.Uncorrected = true
					first := pinned[max(0, bytes.Index(pinned, []byte(name+" "+variant.Name+" "))):]
					if !bytes.HasPrefix(first, fmt.Appendf(nil, "%s %s %016x\n", name, variant.Name, old.Hash(t, 3))) {
						t.Errorf("on %v, uncorrected %s %s has lost its first bits", kernel, name, variant.Name)
					}
				}
			}
		}
	}
}
