package report

import (
	"context"
	"fmt"
	"strings"

	"github.com/rtfit/rtfit/internal/fitting"
	"github.com/rtfit/rtfit/internal/local"
	"github.com/rtfit/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/wire"
)

// Unfinished is the report of a run that is going on, or was cut short. It simulates the best
// parameters so far, briefly and on this machine.
func Unfinished(ctx context.Context, run *runfolder.Run, state runfolder.Progress, live bool) (*Page, error) {
	page := newPage(run)
	page.Live = live
	status := Section{Bad: true, Verdict: fmt.Sprintf("This fit is not finished (about %.0f%% done; %s). Continue it with: rtfit resume %s", 100*state.Done, state.Stage, run.Dir)}
	if live {
		status = Section{Verdict: "The fit is running: " + ProgressLine(state) + ".", Tables: []Table{WorkerTable(state.Workers)}}
		if len(state.Workers) == 0 {
			status.Tables, status.Warnings = nil, []string{"There are no workers, so the fit waits."}
		}
	}
	page.Add(status)
	if run.Recovery == nil && state.Params != nil && state.Subject >= 0 && state.Subject < len(run.Problems) && run.Problems[state.Subject].Skipped == nil {
		fit, trials, err := run.Problems[state.Subject].Preview(ctx, local.NewEvaluator(1), state.Params)
		if err != nil {
			return nil, err
		}
		v := newView(run, state.Subject, fit, trials)
		best := parameters(v.model, fit)
		if best.Heading = "Best fit so far, which is not a result"; fit.Subject != "" {
			best.Heading += ": subject " + fit.Subject
		}
		page.Add(best)
		page.Add(v.plots()...)
	}
	page.Add(repeating(run, run.Version))
	return page, nil
}

// ProgressLine says in a few words how a run is going.
func ProgressLine(state runfolder.Progress) string {
	return fmt.Sprintf("%.0f%%, %s, %s trials/s, best loss %s, %s left", 100*state.Done, state.Stage, Count(state.Rate), Number(orNaN(state.Loss)), Seconds(state.SecondsLeft))
}

// WorkerTable lists workers.
func WorkerTable(workers []wire.Worker) Table {
	table := Table{Header: []string{"worker", "kernel", "threads", "busy", "trials/s", ""}}
	for _, w := range workers {
		note := ""
		if why := w.Mismatch(); why != "" {
			note = "refused: " + why
		}
		table.Add(w.Name, w.Kernel, fmt.Sprint(w.Threads), fmt.Sprint(w.Busy), Count(w.Rate), note)
	}
	return table
}

// Status lists the workers and fits on a server.
func Status(workers []wire.Worker, fits []wire.Fit) *Page {
	threads := 0
	for _, w := range workers {
		threads += w.Threads
	}
	page := &Page{Title: fmt.Sprintf("%d workers with %d threads; %d fits", len(workers), threads, len(fits))}
	running := Table{Header: []string{"fit", "model", "done", "stage", "best loss", "trials/s"}}
	for _, f := range fits {
		running.Add(f.Name, f.Model, fmt.Sprintf("%.0f%%", 100*f.Done), f.Stage, Number(orNaN(f.BestLoss)), Count(f.Rate))
	}
	for _, table := range []Table{WorkerTable(workers), running} {
		if table.Rows != nil {
			page.Add(Section{Tables: []Table{table}})
		}
	}
	return page
}

// Plan says what a run would do, given the trials that it takes in all and their rate.
func Plan(run *runfolder.Run, problem *fitting.Problem, trials, rate float64, threads int) *Page {
	page := newPage(run)
	page.Title = "Plan: " + page.Title
	table := Table{Header: []string{"stage", "method", "starts", "trials a cell", "trials in all", "time"}}
	for i, stage := range problem.Stages() {
		cost := problem.StageTrials(stage)
		table.Add(fmt.Sprint(i+1), stage.Method, fmt.Sprint(max(1, stage.Starts)), fmt.Sprint(stage.Trials), Count(cost), Seconds(cost/rate))
	}
	table.Add("", "checks and intervals", "", "", Count(problem.CheckTrials()), Seconds(problem.CheckTrials()/rate))
	page.Add(Section{
		Paragraphs: []string{fmt.Sprintf("Subjects: %d. The first has %d cells, and these are free: %s.", len(run.Problems), problem.Cells(), strings.Join(problem.Free(), ", "))},
		Tables:     []Table{table},
	}, Section{Verdict: fmt.Sprintf("In all about %s trials, or %s on %d threads of this machine. Searches stop when they converge, so allow a factor of two, and more if parameters trade off.",
		Count(trials), Seconds(trials/rate), threads)})
	return page
}
