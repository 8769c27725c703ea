package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/reproduce"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/worker"
)

func (a *app) reproduceCommand() *cobra.Command {
	var formats figureFlags
	var out string
	var seed uint64
	command := &cobra.Command{
		Use: "reproduce PAPER", Short: "Simulate a paper's figures, and check its claims", Args: takes(1, 1),
		ValidArgs: reproduce.Papers(),
		Long: "Write a page of figures and claims. It exits with 1 if a claim that should hold does " +
			"not.\nThe papers: " + strings.Join(reproduce.Papers(), ", "),
		Example: "  rtfit reproduce dean2011 --out dean",
		RunE: func(command *cobra.Command, args []string) error {
			dir := cmp.Or(out, args[0])
			if err := reproduce.Check(args[0]); err != nil {
				return fault.Input(err)
			}
			if runfolder.Exists(dir) {
				return fault.Inputf("%s holds a run, whose report this would replace; choose another --out", dir)
			}
			pagePath, claimsPath := filepath.Join(dir, runfolder.Report), filepath.Join(dir, "claims.json")
			if err := checkReplaceable(pagePath, pageMark); err != nil {
				return err
			}
			if err := checkReplaceable(claimsPath, claimsMark); err != nil {
				return err
			}
			a.warnOfHandicap()
			page, claims, broken, err := reproduce.Run(command.Context(), args[0], seed, worker.DefaultThreads())
			if err != nil {
				return err
			}
			err = cmp.Or(
				a.savePage(page, pagePath, formats),
				files.WriteJSON(claimsPath, files.Public, struct {
					Format int               `json:"format"`
					Claims []reproduce.Claim `json:"claims"`
				}{1, claims}),
				show(a, claims, func() { page.Print(os.Stdout) }),
			)
			if err == nil && broken > 0 {
				err = fmt.Errorf("%d claims that should hold do not", broken)
			}
			return err
		},
	}
	formats.addTo(command)
	command.Flags().StringVar(&out, "out", "", "the `DIR` for the page (default: the paper's name)")
	command.Flags().Uint64Var(&seed, "seed", 1, "the seed")
	return a.withJSON(command)
}
