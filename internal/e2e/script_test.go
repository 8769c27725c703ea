package e2e

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestScripts runs the command-line sessions in testdata/scripts. In them, `refused ARGS` runs
// rtfit and expects exit code 2.
func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"refused": func(s *testscript.TestScript, _ bool, args []string) {
				if err := s.Exec("rtfit", args...); err == nil || err.Error() != "exit status 2" {
					s.Fatalf("want exit status 2, got %v", err)
				}
			},
		},
	})
}
