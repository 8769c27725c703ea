package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/models"
	"github.com/rtfit/rtfit/worker"
)

type simulateFlags struct {
	variant, out, trace, restart     string
	params, conditions, series, data []string
	trials, threads, repeats         int
	seed                             uint64
	force                            bool
}

func (a *app) simulateCommand() *cobra.Command {
	var f simulateFlags
	command := &cobra.Command{
		Use: "simulate MODEL|FIT.toml", Short: "Write synthetic trials of a model", Args: takes(1, 1),
		ValidArgsFunction: offering(models.Names),
		Example: "  rtfit simulate integrators --variant symmetric --param tau=80 --condition soa=0:100:600 " +
			"--trials 1000 --out trials.csv\n  rtfit simulate fit.toml --param rate=0.1 --out trials.csv",
		RunE: func(command *cobra.Command, args []string) error {
			if err := f.checkMode(command, args[0]); err != nil {
				return fault.Input(err)
			}
			if f.data != nil || isFitFile(args[0]) {
				return a.replay(command.Context(), f, args[0], command.Flags().Changed("seed"))
			}
			simulation, err := f.check(args[0])
			if err != nil {
				return fault.Input(err)
			}
			return a.simulate(command.Context(), f, simulation)
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.variant, "variant", "", "the model's variant (default: its first)")
	flags.StringArrayVar(&f.params, "param", nil, "set a parameter, as `NAME=VALUE`; may be repeated")
	flags.StringArrayVar(
		&f.conditions, "condition", nil,
		"a condition's values, as `NAME=V1,V2` or NAME=FROM:STEP:TO; several are crossed",
	)
	flags.IntVar(&f.trials, "trials", 1000, "trials at each combination of conditions")
	flags.StringArrayVar(
		&f.series, "series", nil, "a series or events for all trials, as `NAME=[[START,VALUE],...]` or NAME=[TIME,...]",
	)
	flags.StringArrayVar(&f.data, "data", nil, "simulate the rows of this `FILE` or glob in order; may be repeated")
	flags.StringVar(&f.restart, "restart", "", "with --data: the `COLUMN` at whose changes learning starts anew")
	flags.IntVar(&f.repeats, "repeats", 1, "with --data or a fit file: how often the whole experiment is simulated")
	flags.Uint64Var(&f.seed, "seed", 1, "the seed")
	flags.StringVar(&f.out, "out", "", "the `FILE` of trials, ending in .arrow or .csv; - is CSV on standard output")
	flags.StringVar(
		&f.trace, "trace", "", "a `FILE` for the first trial's state through time, ending in .arrow or .csv",
	)
	flags.IntVar(&f.threads, "threads", worker.DefaultThreads(), "cores to use")
	flags.BoolVar(&f.force, "force", false, "replace a file even if this command did not write it")
	command.MarkFlagsOneRequired("out", "trace")
	return command
}

func parseParams(texts []string) (map[string]float64, error) {
	params := map[string]float64{}
	for _, text := range texts {
		at := max(0, strings.LastIndex(text, "=")) // a name may hold one, as tau[drug=a] does
		value, err := strconv.ParseFloat(strings.TrimPrefix(text[at:], "="), 64)
		if _, twice := params[text[:at]]; err != nil || at == 0 || twice {
			return nil, fmt.Errorf("--param %q: give each parameter once, as NAME=NUMBER", text)
		}
		params[text[:at]] = value
	}
	return params, nil
}

func parseConditions(texts []string) (map[string][]float64, error) {
	conditions := map[string][]float64{}
	for _, text := range texts {
		name, list, _ := strings.Cut(text, "=")
		for item := range strings.SplitSeq(list, ",") {
			values, ok := parseValues(strings.TrimSpace(item))
			if !ok {
				return nil, fmt.Errorf(
					"--condition %q: write it like soa=0,100,200 or soa=0:100:600 (from, step, to), "+
						"and a value that is absent as none",
					text,
				)
			}
			conditions[name] = append(conditions[name], values...)
		}
	}
	return conditions, nil
}

func parseValues(text string) (values []float64, ok bool) {
	if text == "none" {
		return []float64{math.NaN()}, true
	}
	for part := range strings.SplitSeq(text, ":") {
		value, err := strconv.ParseFloat(part, 64)
		values = append(values, value)
		if err != nil {
			return nil, false
		}
	}
	if len(values) != 3 {
		return values, len(values) == 1
	}
	from, step, steps := values[0], values[1], (values[2]-values[0])/values[1]
	values = nil
	for i := 0.0; i <= steps+1e-9 && steps < 1e6 && (steps >= 1 || steps == 0); i++ {
		values = append(values, math.Round((from+float64(i*step))*1e9)/1e9)
	}
	return values, values != nil
}

func (f simulateFlags) check(name string) (*models.Simulation, error) {
	model, err := models.Find(name, f.variant)
	params, paramsErr := parseParams(f.params)
	conditions, conditionsErr := parseConditions(f.conditions)
	timelines, timelinesErr := parseTimelines(f.series)
	if err = cmp.Or(err, paramsErr, conditionsErr, timelinesErr, f.checkOutputs()); err != nil {
		return nil, err
	}
	return models.Experiment{
		Model:      model,
		Params:     params,
		Conditions: conditions,
		Timelines:  timelines,
		Trials:     f.trials,
		Seed:       f.seed,
	}.Check()
}

func (f simulateFlags) checkOutputs() error {
	for _, path := range []string{f.out, f.trace} {
		if path != "" && writerFor(path) == nil {
			return fmt.Errorf("%s must end in .arrow or .csv", path)
		}
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("%s cannot be written, since its folder does not exist; make it first", path)
		}
	}
	for _, output := range [][2]string{{f.out, "out"}, {f.trace, "trace"}} {
		if !f.force && !isSimulated(output[0], output[1]) {
			return fmt.Errorf(
				"%s exists and does not look simulated by --%s, so it is left as it is; "+
					"choose another name, or give --force",
				output[0],
				output[1],
			)
		}
	}
	if f.threads < 1 || f.threads > maxThreads {
		return fmt.Errorf("--threads is %d; give a number from 1 to %d", f.threads, maxThreads)
	}
	if filepath.Clean(f.out) == filepath.Clean(f.trace) {
		return fmt.Errorf("--out and --trace are both %q; give two files", f.out)
	}
	return nil
}

func writerFor(path string) func(io.Writer) datasets.Writer {
	if path == "-" {
		return datasets.NewCSVWriter
	}
	return map[string]func(io.Writer) datasets.Writer{
		".arrow": datasets.NewArrowWriter, ".feather": datasets.NewArrowWriter, ".csv": datasets.NewCSVWriter,
	}[strings.ToLower(filepath.Ext(path))]
}

// saveTables writes what fill hands over as one file.
func saveTables(path, flag string, fill func(write func(*datasets.Table) error) error) error {
	write := func(out io.Writer) error {
		writer := writerFor(path)(out)
		return cmp.Or(fill(writer.Write), writer.Close())
	}
	if path == "-" {
		return write(os.Stdout)
	}
	err := files.Stream(path, files.Public, write)
	if err == nil {
		noteWritten(path, flag)
	}
	return err
}

func (a *app) simulate(ctx context.Context, f simulateFlags, s *models.Simulation) error {
	a.warnOfHandicap()
	for _, remark := range s.Model.Remarks() {
		a.Log.Warn().Msg(remark)
	}
	if f.trace != "" {
		trace, err := s.Trace()
		if err != nil {
			return fault.Input(err)
		}
		if err := saveTables(f.trace, "trace", func(write func(*datasets.Table) error) error {
			return write(trace.Table())
		}); err != nil || f.out == "" {
			return err
		}
	}
	params := map[string]float64{}
	for i, name := range s.Model.ParameterNames() {
		params[name] = s.Values[i]
	}
	described, _ := json.Marshal(params)
	meta := syntheticMeta(s.Model, described, s.Seed)

	begun, written := time.Now(), 0
	show, end := a.Progress()
	err := saveTables(f.out, "out", func(write func(*datasets.Table) error) error {
		return s.Stream(ctx, f.threads, func(piece *datasets.Table) error {
			piece.Meta, written = meta, written+piece.Rows()
			show(float64(written)/float64(s.Total), report.Count(float64(written))+" trials")
			return write(piece)
		})
	})
	end()
	a.warnOfInvalid(s.Invalid(), s.Total)
	if err == nil {
		a.Log.Info().Msgf(
			"wrote %d synthetic trials of %s (%s) to %s in %s", s.Total, s.Model.Name, s.Model.Variant.Name, f.out,
			report.Seconds(time.Since(begun).Seconds()),
		)
	}
	return err
}

func syntheticMeta(model *models.Setup, params []byte, seed uint64) map[string]string {
	return map[string]string{
		"rtfit.synthetic": "true",
		"rtfit.model":     model.Name,
		"rtfit.params":    string(params),
		"rtfit.seed":      fmt.Sprint(seed),
	}
}

func (a *app) warnOfInvalid(invalid, total int) {
	if invalid > 0 {
		a.Log.Warn().Msgf(
			"%d of %d trials met NaN or overflow, and have no outcomes; "+
				"look for a division by 0, a negative number's log, root or fractional power, "+
				"a lag that is negative or missing, or a state that runs away",
			invalid, total,
		)
	}
}
