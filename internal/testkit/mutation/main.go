// Mutation makes each of a list of deliberate errors in turn, and runs the tests beside it. It fails if they miss
// more than a tenth. No file is changed: the compiler is given an overlay.
//
//	go run ./internal/testkit/mutation LIST [WORDS]
//
// With WORDS it makes only the errors whose first line has them.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const leastCaughtPercent = 90

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "give the list of errors")
		os.Exit(2)
	}
	if err := run(os.Args[1], strings.Join(os.Args[2:], " ")); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(listPath, words string) error {
	list, err := os.ReadFile(listPath)
	if err != nil {
		return err
	}
	mutants, err := parse(string(list))
	if err != nil {
		return fmt.Errorf("%s: %w", listPath, err)
	}
	mutants = slices.DeleteFunc(mutants, func(m mutant) bool { return !strings.Contains(m.String(), words) })
	if err := checkSound(mutants); err != nil {
		return err
	}
	caught := 0
	for _, m := range mutants {
		isCaught, err := m.isCaught()
		switch {
		case err != nil:
			return err
		case isCaught:
			caught++
			fmt.Println("caught", m)
		default:
			fmt.Println("MISSED", m)
		}
	}
	fmt.Printf("%d of %d errors were caught\n", caught, len(mutants))
	if 100*caught < leastCaughtPercent*len(mutants) {
		return fmt.Errorf("that is under %d%%", leastCaughtPercent)
	}
	return nil
}

// checkSound makes sure that every error can be made, and that the tests pass without any.
func checkSound(mutants []mutant) error {
	if len(mutants) == 0 {
		return errors.New("there is no such error in the list")
	}
	var problems []error
	var packages []string
	for _, m := range mutants {
		_, err := m.sources()
		problems = append(problems, err)
		packages = append(packages, "./"+m.folder)
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	if output, err := goTest(packages...); err != nil {
		return fmt.Errorf("the tests fail without any error: %w\n%s", err, output)
	}
	return nil
}

// goTest has a time limit, since an error may make a loop endless.
func goTest(args ...string) (string, error) {
	flags := []string{"test", "-vet=off", "-failfast", "-timeout=60s"}
	output, err := exec.Command("go", append(flags, args...)...).CombinedOutput()
	return string(output), err
}

func (m mutant) isCaught() (bool, error) {
	scratch, err := os.MkdirTemp("", "rtfit-mutant")
	if err != nil {
		return false, err
	}
	defer os.RemoveAll(scratch)
	overlay, err := m.writeOverlay(scratch)
	if err != nil {
		return false, err
	}
	output, err := goTest("-overlay", overlay, "./"+m.folder)
	if err != nil && (strings.Contains(output, "[build failed]") || !strings.Contains(output, "FAIL")) {
		return false, fmt.Errorf("%v: the tests did not run: %w\n%s", m, err, output)
	}
	return err != nil, nil
}

func (m mutant) writeOverlay(scratch string) (path string, err error) {
	sources, err := m.sources()
	if err != nil {
		return "", err
	}
	replaced := map[string]string{}
	for original, source := range sources {
		replaced[original] = filepath.Join(scratch, filepath.Base(original))
		if err := os.WriteFile(replaced[original], []byte(source), 0o600); err != nil {
			return "", err
		}
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replaced})
	if err != nil {
		return "", err
	}
	path = filepath.Join(scratch, "overlay.json")
	return path, os.WriteFile(path, overlay, 0o600)
}
