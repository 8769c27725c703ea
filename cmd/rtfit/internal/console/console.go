// Package console writes logs and progress to standard error: for people on a terminal, and as
// lines of JSON anywhere else, unless plain lines are asked for.
package console

import (
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

// A terminal without escape codes can have no bar, and gets a line of progress this often.
const plainTerminalEvery = 10 * time.Second

// A Console is standard error.
type Console struct {
	Log        zerolog.Logger
	terminal   bool
	quiet      bool
	plainEvery time.Duration

	lock sync.Mutex
	out  io.Writer // above the bar, while there is one
}

// New returns a console. A quiet one shows only warnings. If plainEvery is not 0, it writes plain lines,
// with one of progress that often.
func New(quiet bool, plainEvery time.Duration) *Console {
	isTerminal := term.IsTerminal(int(os.Stderr.Fd()))
	if plainEvery == 0 && isTerminal && !enableEscapes(os.Stderr) {
		plainEvery = plainTerminalEvery
	}
	c := &Console{plainEvery: plainEvery, terminal: plainEvery == 0 && isTerminal, quiet: quiet, out: os.Stderr}
	var sink io.Writer = c
	if c.terminal {
		sink = zerolog.ConsoleWriter{Out: c, TimeFormat: time.TimeOnly, NoColor: os.Getenv("NO_COLOR") != ""}
	}
	if plainEvery != 0 {
		sink = zerolog.ConsoleWriter{Out: c, NoColor: true, PartsOrder: []string{zerolog.MessageFieldName}}
	}
	level := zerolog.InfoLevel
	if quiet {
		level = zerolog.WarnLevel
	}
	c.Log = zerolog.New(sink).Level(level).With().Timestamp().Logger()
	return c
}

func (c *Console) Write(line []byte) (int, error) {
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.terminal { // wipe what is left of the bar, or of an echoed ^C
		_, _ = io.WriteString(c.out, "\r\x1b[K")
	}
	return c.out.Write(line)
}

func (c *Console) writeTo(out io.Writer) {
	c.lock.Lock()
	defer c.lock.Unlock()
	c.out = out
}

// Progress returns a function that shows how far work has come, and one that ends the showing.
// A terminal gets a bar; anything else gets an occasional line.
func (c *Console) Progress() (show func(done float64, text string), end func()) {
	if c.plainEvery != 0 {
		next := time.Now().Add(c.plainEvery)
		return func(_ float64, text string) {
			if time.Now().After(next) {
				next = time.Now().Add(c.plainEvery)
				c.Log.Info().Msg("progress: " + text)
			}
		}, func() {}
	}
	if !c.terminal || c.quiet {
		next, wait := time.Now().Add(5*time.Second), 5*time.Second
		return func(done float64, text string) {
			if time.Now().After(next) {
				wait = min(2*wait, 2*time.Minute)
				next = time.Now().Add(wait)
				c.Log.Info().Float64("done", float64(int(1000*done))/1000).Msg(text)
			}
		}, func() {}
	}
	const steps = 1000
	var latest atomic.Pointer[string]
	latest.Store(new(""))
	bars := mpb.New(mpb.WithOutput(os.Stderr))
	bar := bars.AddBar(
		steps+1, mpb.BarWidth(16),
		mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return *latest.Load() })),
	)
	c.writeTo(bars)
	show = func(done float64, text string) {
		latest.Store(&text)
		bar.SetCurrent(int64(steps * min(done, 1)))
	}
	return show, func() {
		c.writeTo(os.Stderr)
		bar.Abort(true)
		bars.Wait()
	}
}

// Slog returns the log as the public packages take it.
func (c *Console) Slog() *slog.Logger { return slog.New(zerolog.NewSlogHandler(c.Log)) }
