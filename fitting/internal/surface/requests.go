package surface

import (
	"math"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Batches are as large as still keeps WantedInFlight of them out, so the cut depends on the fit
// alone, and never on the workers.
const (
	WantedInFlight = 200
	leastBatchCost = 3_000  // microseconds; a message then costs a few percent of it
	mostBatchCost  = 60_000 // microseconds; no more is lost with a worker
	LeastBatch     = 64     // trials; fewer would leave vector lanes idle
	// These keep an answer, of summaries or of whole trials, well under a NATS server's 1 MB.
	mostSummaryNumbers, mostTrialNumbers = 20_000, 40_000
	// quantilesOfABin are enough to average a noise-free model over a binned condition.
	quantilesOfABin = 256
)

// A Sampling says how a point is simulated.
type Sampling struct {
	Trials      int // a cell
	Seed        uint64
	Concurrency int // how many such evaluations run side by side
	// Proportional gives each cell trials in proportion to its observed ones; Trials is their mean.
	Proportional bool
	// AsObserved gives each cell just as many as it had before any window, in place of Trials.
	AsObserved bool
	// These are for a trialwise likelihood: see likelihood.Sampling.
	Rough, Dense, Plain bool
}

// TrialsIn returns how many trials a cell takes when so many are asked for. A noise-free model
// needs one, unless conditions vary within the cell.
func (s Surface) TrialsIn(cell, asked int) int {
	switch {
	case !s.Budget.Trial.NoiseFree:
		return asked
	case len(s.Data.Cells[cell].Bins) > 0:
		return min(asked, quantilesOfABin)
	}
	return 1
}

func (s Surface) shareOf(cell int, how Sampling) int {
	if how.AsObserved {
		return s.Data.Design.Cells[cell].Rows + s.Data.Cells[cell].NumTrimmed
	}
	if !how.Proportional {
		return how.Trials
	}
	const leastShare = 0.5 // of the mean, since a small cell's tails need trials too
	share := s.Data.Cells[cell].Observed[design.Trials] * float64(len(s.Data.Cells)) / float64(s.Data.NumTrials)
	return int(math.Ceil(max(leastShare, share) * float64(how.Trials)))
}

func (s Surface) batchTrials(how Sampling) int {
	perTrial := s.Budget.Trial.Cost
	inFlight := perTrial * float64(how.Concurrency*len(s.Data.Cells)*s.TrialsIn(0, how.Trials))
	cost := max(leastBatchCost, min(mostBatchCost, inFlight/WantedInFlight))
	return max(LeastBatch, min(design.MaxBatch/2, int(math.Round(cost/perTrial))))
}

// asks returns one for each cell, for so many trials.
func (s Surface) asks(at search.Point, seed uint64, trials func(cell int) int) []design.Ask {
	asks, carried := make([]design.Ask, len(s.Data.Cells)), s.Data.Carried(s.Space, at)
	for i, c := range s.Data.Cells {
		asks[i] = design.Ask{
			Params: s.Space.Values(at, c.Set), Seed: seed, Cell: i, Trials: trials(i), Carried: carried,
		}
	}
	return asks
}

// cut makes requests of an evaluation. Small cells that are alike, as shares says, and adjacent, share a request.
func cut(d *design.Design, asks []design.Ask, size int, shares func(i int) bool) (requests []design.Request) {
	numbers := 0 // in the answer to the last request
	for i, a := range asks {
		if i > 0 && a.Carried == nil && shares(i) {
			last := &requests[len(requests)-1]
			if last.Total == a.Trials && (last.Cells+1)*a.Trials <= size && numbers < mostSummaryNumbers {
				last.Cells++
				numbers += d.SizeOf(a.Cell)
				continue
			}
		}
		requests, numbers = append(requests, d.Requests(a, size)...), d.SizeOf(a.Cell)
	}
	return requests
}

func (s Surface) requests(at search.Point, how Sampling) []design.Request {
	asks := s.asks(at, how.Seed, func(cell int) int { return s.TrialsIn(cell, s.shareOf(cell, how)) })
	hasSameSet := func(i int) bool { return s.Data.Cells[i-1].Set == s.Data.Cells[i].Set }
	return cut(s.Data.Design, asks, s.batchTrials(how), hasSameSet)
}

// Simulate returns a summary for each cell, contaminants included.
func (s Surface) Simulate(at search.Point, how Sampling) ([]design.Summary, error) {
	merged, err := s.gather(s.Data.Design, s.requests(at, how))
	if err != nil {
		return nil, err
	}
	s.Contaminants.MixInto(merged)
	objective.LoseResponses(s.Data, merged)
	return merged, nil
}

// gather has requests answered, and merges the parts of each cell in order.
func (s Surface) gather(d *design.Design, requests []design.Request) (merged []design.Summary, err error) {
	answers, err := s.Simulator.Evaluator.Summaries(s.Simulator.Context, d, requests)
	if err != nil {
		return nil, err
	}
	trials := 0
	for i, request := range requests {
		answer := answers[i]
		for cell := request.Cell; cell < request.Cell+request.Cells; cell++ {
			size := d.SizeOf(cell)
			if request.First == 0 {
				merged = append(merged, make(design.Summary, size))
			}
			merged[len(merged)-1].Add(answer[:size])
			answer = answer[size:]
			trials += request.Count
		}
	}
	s.Simulator.count(design.Kept{Batches: int64(len(requests)), Evaluations: 1, Trials: int64(trials)})
	return merged, nil
}

// Sample returns whole simulated trials, so many in each cell. It calls label on each piece.
func (s Surface) Sample(
	at search.Point, seed uint64, trials func(cell int) int, label func(cell int, piece *datasets.Table),
) (*datasets.Table, error) {
	d := s.Data.Design
	columns := len(d.Setup.Outcomes) + len(d.Observed.Columns)
	size := min(s.batchTrials(Sampling{Trials: s.Budget.Final, Concurrency: WantedInFlight}), mostTrialNumbers/columns)
	var requests []design.Request
	for _, a := range s.asks(at, seed, trials) {
		requests = append(requests, d.Requests(a, size)...)
	}
	pieces, err := s.Simulator.Evaluator.Trials(s.Simulator.Context, d, requests)
	if err != nil {
		return nil, err
	}
	all := &datasets.Table{}
	for i, piece := range pieces {
		label(requests[i].Cell, piece)
		all.Append(piece)
	}
	return all, nil
}
