package models

import (
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
)

// paperFiles are the built-in models as equations. Each is named after its model, and lists the variants that it has.
//
//go:embed internal/papers/*.model
var paperFiles embed.FS

var variantLine = regexp.MustCompile(`(?m)^variant ([\w-]+).*\n`)

// Equations returns a model file to edit: the model's own, or one with the main task of a built-in model. The
// setup's variant is the file's default.
func (s *Setup) Equations() (string, error) {
	if s.Source != "" {
		source, _ := withVariantFirst(s.Source, s.Variant.Name)
		return source, nil
	}
	paths, _ := fs.Glob(paperFiles, "internal/papers/"+s.Name+"*")
	if _, isOurs := s.base().Model.(builtIn); !isOurs || paths == nil {
		return "", fmt.Errorf(
			"%s is written in Go, and has no model file; try diffusion, integrators, preparation, saccade or vite",
			s.Name,
		)
	}
	var others []string
	for _, path := range paths {
		file, _ := paperFiles.ReadFile(path)
		source, has := withVariantFirst(string(file), s.Variant.Name)
		if has {
			return source, nil
		}
		for _, line := range variantLine.FindAllStringSubmatch(source, -1) {
			others = append(others, line[1])
		}
	}
	return "", fmt.Errorf(
		"the variant %s of %s has no model file; start from %s", s.Variant.Name, s.Name, strings.Join(others, " or "),
	)
}

// withVariantFirst moves a variant's line ahead of the others, and reports whether there is one.
func withVariantFirst(source, variant string) (string, bool) {
	lines := variantLine.FindAllStringSubmatchIndex(source, -1)
	for _, line := range lines {
		if first := lines[0][0]; source[line[2]:line[3]] == variant {
			return source[:first] + source[line[0]:line[1]] + source[first:line[0]] + source[line[1]:], true
		}
	}
	return source, false
}
