// Api checks that the module still has all of a release's exported Go API.
//
//	go run ./internal/testkit/api RELEASED.txt   lists what is gone or changed, and fails if anything is
//	go run ./internal/testkit/api                describes the module, as RELEASED.txt must
//
// It does the work of golang.org/x/exp/cmd/apidiff, which cannot follow a type into another package: it takes
// any alias of one for a break, and does not look at its fields.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	public, err := loadPublic()
	if err != nil {
		return err
	}
	if len(args) == 0 {
		fmt.Println(strings.Join(describe(public, nil), "\n"))
		return nil
	}
	text, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	released := strings.Split(strings.TrimSpace(string(text)), "\n")
	if lost := missing(public, released); lost != nil {
		return fmt.Errorf("%s has these, and they are gone or changed:\n%s", args[0], strings.Join(lost, "\n"))
	}
	fmt.Printf("all %d features of %s are kept\n", len(released), args[0])
	return nil
}

// loadPublic returns the packages that another module can import, from the compiler's export data.
func loadPublic() (public []*types.Package, err error) {
	list := exec.Command("go", "list", "-export", "-f", "{{.ImportPath}}\t{{.Name}}\t{{.Export}}", "./...")
	list.Stderr = os.Stderr
	listing, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	exports := map[string]string{}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[path])
	})
	for line := range strings.Lines(string(listing)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		path, name, export := fields[0], fields[1], fields[2]
		if name == "main" || export == "" || isInternal(path) {
			continue
		}
		exports[path] = export
		loaded, err := compiled.Import(path)
		if err != nil {
			return nil, err
		}
		public = append(public, loaded)
	}
	return public, nil
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }
