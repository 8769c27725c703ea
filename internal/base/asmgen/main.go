// Command asmgen writes rtfit's assembly and the table behind its Gaussian noise.
// Run it through `make generate`.
package main

import (
	"flag"
	"log"

	"github.com/mmcloughlin/avo/build"
)

func main() {
	part := flag.String("part", "", "what to write: table, vector or integrators")
	flag.Parse()
	if *part == "table" {
		printNormalTable()
		return
	}
	build.ConstraintExpr("!purego")
	for _, set := range []isa{avx512, avx2} {
		switch *part {
		case "vector":
			set.normals()
			set.sigmoid()
			set.relax()
			set.addScaled()
			set.band()
		case "integrators":
			set.advance("advancePlain", false)
			set.advance("advanceFull", true)
		default:
			log.Fatalf("unknown part %q", *part)
		}
	}
	if *part == "vector" {
		seed()
	}
	build.Generate()
}
