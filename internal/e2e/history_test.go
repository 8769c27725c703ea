package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
)

// learnsAndLooks has all that a trial can have beyond its conditions, in a few steps.
const learnsAndLooks = `step 10 ms
deadline 100 ms
parameter rate = 0.3 in [0, 1]
condition gain
series level
events click
response rt ms
carry q = 0
next q = q + rate*(gain + rt/100 - q)
state x = 0
dx = level*dt/10
whenever click: x = x + 5
when t >= 80: rt = 300 + 20*q + x + normal(0, 20)
`

func (s *site) withLearningAndSeries() {
	r := rand.New(rand.NewPCG(1, 2))
	trials, levels := "who,block,trial,stage,gain,click,rt\n", "who,trial,value,start\n"
	for row := range 2 * 24 {
		who, trial := row%2, row/2
		stage := map[bool]string{true: "practice", false: "test"}[trial == 1]
		rt := 370 + 30*r.NormFloat64()
		trials += fmt.Sprintf("%d,%d,%d,%s,%d,[%d 70],%.1f\n", who, trial/12, trial, stage, r.IntN(4), r.IntN(60), rt)
		levels += fmt.Sprintf("%d,%d,1,0\n%[1]d,%[2]d,%d,40\n", who, trial, r.IntN(5))
	}
	s.write("mine.model", learnsAndLooks)
	s.write("trials.csv", trials)
	s.write("levels.csv", levels)
	s.write("fit.toml", `model = "mine.model"
search.stage = [{ method = "grid", points = 3, trials = 200 }]
intervals.method = "none"
[data]
file = "trials.csv"
subject = "who"
restart = "block"
min_trials = 10
where = "stage == 'test' and rt < 400"
series.level = { file = "levels.csv", key = ["who", "trial"], value = "value", start = "start" }
`)
}

func TestLearningAndSeriesGiveTheSameBitsOnWorkersAndAfterAResume(t *testing.T) {
	s := newSite(t)
	s.withLearningAndSeries()
	seen := s.watchTraffic()
	s.worker("0")
	s.worker("0")
	s.fit("--out", "calm").exits(0)
	s.fit("--share-trials").exits(0)
	s.agrees("run")
	if jobs := seen.jobs.Load(); jobs < 2 {
		t.Errorf("2 subjects went as %d jobs", jobs)
	}
	s.run("recover", "fit.toml", "--subjects", "1", "--param", "rate=0.5", "--out", "study")
	carried, err := os.ReadFile(s.path("run/carried.arrow"))
	s.must(err)
	for _, name := range []string{"trials.csv", "levels.csv", "run/result.json", "run/carried.arrow"} {
		s.must(os.Remove(s.path(name)))
	}
	s.must(os.RemoveAll(s.path("run/journal")))
	s.run("resume", "run")
	s.agrees("run")
	if again, _ := os.ReadFile(s.path("run/carried.arrow")); !bytes.Equal(again, carried) {
		t.Error("the carried values differ after a resume")
	}
}
