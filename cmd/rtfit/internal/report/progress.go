package report

import (
	"fmt"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/coordinator"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// Unfinished is the report of a run that is going on, or was cut short. The preview may lack a fit.
func Unfinished(run *runfolder.Run, state runfolder.Progress, preview *fitting.Result, trace Tracer, live bool) *Page {
	page := newPage(run)
	page.Live = live
	status := Section{
		Bad: true,
		Verdict: fmt.Sprintf(
			"This fit is not finished (about %.0f%% done; %s). Continue it with: rtfit resume %s", 100*state.Done,
			state.Stage, run.Dir,
		),
	}
	if live {
		status = Section{
			Verdict: "The fit is running: " + ProgressLine(state) + ".",
			Tables:  []Table{WorkerTable(state.Workers)},
		}
		if len(state.Workers) == 0 {
			status.Tables = nil
			status.Warnings = []string{"There are no workers, so the fit waits."}
		}
	}
	page.Add(status)
	if len(state.Fits) > 0 {
		page.Add(Section{
			Heading:    fmt.Sprintf("Finished subjects: %d of %d", len(state.Fits), state.Subjects),
			Tables:     []Table{subjectTable(state.Fits)},
			Paragraphs: []string{"Their intervals are in parameters.csv."},
		})
	}
	if len(preview.Fits) > 0 {
		v := newSubjects(run, preview, trace).view(0)
		fit := v.fit
		best := parameters(v.model, fit)
		best.Heading = "Best fit so far, which is not a result"
		if fit.Subject != "" {
			best.Heading += ": subject " + fit.Subject
		}
		page.Add(best)
		page.Add(v.plots()...)
	}
	page.Add(equations(run), repeating(run, run.Version))
	return page
}

// ProgressLine says in a few words how a run is going.
func ProgressLine(state runfolder.Progress) string {
	return fmt.Sprintf(
		"%.0f%%, %s, %s trials/s, best loss %s, %s left", 100*state.Done, state.Stage, Count(state.Rate),
		Number(orNaN(state.Loss)), Seconds(state.SecondsLeft),
	)
}

// WorkerTable lists workers.
func WorkerTable(workers []coordinator.Worker) Table {
	table := Table{Header: []string{"worker", "kernel", "threads", "busy", "trials/s", ""}}
	for _, w := range workers {
		table.Add(w.Name, w.Kernel, fmt.Sprint(w.Threads), fmt.Sprint(w.Busy), Count(w.Rate), "")
	}
	return table
}

// Status lists the workers and fits on a server.
func Status(workers []wire.Worker, fits []wire.Fit) *Page {
	threads, working := 0, WorkerTable(nil)
	for _, w := range workers {
		threads += w.Threads
		note := ""
		if why := w.Mismatch(); why != "" {
			note = "refused: " + why
		}
		working.Add(w.Name, w.Kernel, fmt.Sprint(w.Threads), fmt.Sprint(w.Busy), Count(w.Rate), note)
	}
	page := &Page{Title: fmt.Sprintf("%d workers with %d threads; %d fits", len(workers), threads, len(fits))}
	running := Table{Header: []string{"fit", "model", "done", "stage", "best loss", "trials/s"}}
	for _, f := range fits {
		running.Add(
			f.Name, f.Model, fmt.Sprintf("%.0f%%", 100*f.Done), f.Stage, Number(orNaN(f.BestLoss)), Count(f.Rate),
		)
	}
	for _, table := range []Table{working, running} {
		if table.Rows != nil {
			page.Add(Section{Tables: []Table{table}})
		}
	}
	return page
}

// DryRun says what a run would do, given its trials a second.
func DryRun(run *runfolder.Run, work *fitting.Workload, rate float64, threads int) *Page {
	page := newPage(run)
	page.Title = "Plan: " + page.Title
	page.Add(Overview(run))
	table := Table{Header: []string{"stage", "method", "starts", "trials a cell", "trials in all", "time"}}
	for i, stage := range work.Stages {
		cost := work.StageTrials[i]
		table.Add(
			fmt.Sprint(i+1), stage.Method, fmt.Sprint(max(1, stage.Starts)), fmt.Sprint(stage.Trials), Count(cost),
			Seconds(cost/rate),
		)
	}
	checks := work.StageTrials[len(work.Stages)]
	table.Add("", "checks and intervals", "", "", Count(checks), Seconds(checks/rate))
	page.Add(Section{
		Paragraphs: []string{
			fmt.Sprintf(
				"Subjects: %d. The first has %d cells, and these are free: %s.", work.Subjects, work.Cells,
				strings.Join(work.Free, ", "),
			),
		},
		Tables: []Table{table},
	}, Section{
		Verdict: fmt.Sprintf(
			"In all about %s trials, or %s on %d threads of this machine. "+
				"Searches stop when they converge, so allow a factor of two, and more if parameters trade off.",
			Count(work.Trials), Seconds(work.Trials/rate), threads,
		),
	}, Section{Paragraphs: []string{usefulThreads(work.UsefulThreads(rate / float64(threads)))}})
	return page
}

func usefulThreads(plain, shared int) string {
	if 4*shared <= 5*plain { // these are rough
		return fmt.Sprintf("On a cluster, this fit can use about %d threads; more would stand idle.", plain)
	}
	return fmt.Sprintf(
		"On a cluster, this fit can use about %d threads with --share-trials, and %d without; more would stand idle.",
		shared, plain,
	)
}
