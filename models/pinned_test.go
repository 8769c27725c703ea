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
				line := fmt.Sprintf("%s %s %016x\n", name, variant.Name, c.Hash(t, 3))
				if !bytes.Contains(pinned, []byte(line)) {
					t.Errorf("on %v, this is not pinned: %s", kernel, line)
				}
			}
		}
	}
}
