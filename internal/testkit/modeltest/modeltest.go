// Package modeltest has what the tests of all models share.
package modeltest

import (
	"encoding/binary"
	"hash/fnv"
	"maps"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models"
)

// T is what testing and rapid have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Params and Conditions shorten the tables in tests.
type (
	Params     = map[string]float64
	Conditions = map[string][]float64
)

// Weight is the name under which Run returns a tilted case's weights.
const Weight = "(weight)"

// A Case is a model, set up.
type Case struct {
	Model, Variant string
	Params         Params
	Conditions     Conditions // several values of a condition that is no list take turns
	Seed           uint64
	// These are the batch's. The weights of tilted trials come as the outcome named Weight.
	Tilted, Related, Uncorrected bool
}

// Batch prepares the trials from first on.
func (c Case) Batch(t T, first, trials int) (*models.Setup, *models.Batch) {
	t.Helper()
	entry, err := models.Find(c.Model, c.Variant)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return entry, c.batchOf(t, entry, first, trials)
}

func (c Case) batchOf(t T, entry *models.Setup, first, trials int) *models.Batch {
	t.Helper()
	values, err := entry.Values(c.Params)
	if err != nil {
		t.Fatalf("%v", err)
	}
	batch := &models.Batch{
		Seed: c.Seed, First: uint64(first), Tilted: c.Tilted, Related: c.Related, Uncorrected: c.Uncorrected,
	}
	entry.Prepare(batch, values, c.Conditions, trials)
	for name, turns := range c.Conditions {
		condition, err := entry.Condition(name)
		if err != nil {
			t.Fatalf("%v", err)
		}
		for i := 0; i < trials && condition.List == nil; i++ {
			batch.Conditions[name][i] = turns[(first+i)%len(turns)]
		}
	}
	return batch
}

// Run simulates the trials from first on, and returns their outcomes.
func (c Case) Run(t T, first, trials int) map[string][]float64 {
	t.Helper()
	entry, batch := c.Batch(t, first, trials)
	return outcomesOf(t, entry, batch)
}

func outcomesOf(t T, entry *models.Setup, batch *models.Batch) map[string][]float64 {
	t.Helper()
	if err := entry.Simulate(batch); err != nil {
		t.Fatalf("%v", err)
	}
	if batch.Weights != nil {
		batch.Outcomes[Weight] = batch.Weights
	}
	return batch.Outcomes
}

// Trace follows the first trial.
func (c Case) Trace(t T) models.Trace {
	t.Helper()
	entry, batch := c.Batch(t, 0, 1)
	trace, err := entry.Model.(models.Tracer).Trace(batch)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return trace
}

// SameBits checks that every kernel, given the trials in two batches split at cut, equals pure
// Go given them in one.
func (c Case) SameBits(t T, trials, cut int) {
	t.Helper()
	defer vector.Use(vector.Active())
	vector.Use(vector.Go)
	entry, whole := c.Batch(t, 0, trials) // a model file is compiled only here
	want := outcomesOf(t, entry, whole)
	for _, kernel := range vector.Available() {
		vector.Use(kernel)
		head := outcomesOf(t, entry, c.batchOf(t, entry, 0, cut))
		tail := outcomesOf(t, entry, c.batchOf(t, entry, cut, trials-cut))
		for name := range want {
			for i, got := range slices.Concat(head[name], tail[name]) {
				if canonical(got) != canonical(want[name][i]) {
					t.Fatalf("%s of trial %d is %v on %v and %v on pure Go", name, i, got, kernel, want[name][i])
				}
			}
		}
	}
}

func canonical(x float64) uint64 {
	if math.IsNaN(x) {
		x = math.NaN()
	}
	return math.Float64bits(x)
}

// Hash identifies the bits of the first trials.
func (c Case) Hash(t T, trials int) uint64 {
	t.Helper()
	outcomes := c.Run(t, 0, trials)
	hash := fnv.New64a()
	for _, name := range slices.Sorted(maps.Keys(outcomes)) {
		for _, x := range outcomes[name] {
			_, _ = hash.Write(binary.LittleEndian.AppendUint64(nil, canonical(x)))
		}
	}
	return hash.Sum64()
}

// Pinned checks the bits of a case against those that this version of the model has always given.
func (c Case) Pinned(t testing.TB, trials int, want uint64) {
	t.Helper()
	if got := c.Hash(t, trials); got != want {
		t.Errorf("the trials hash to %#x, not %#x; if the change is meant, raise the model's Version", got, want)
	}
}

// Near checks a value against a reference.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.7g, want %.7g ± %.3g", what, got, want, tolerance)
	}
}

// Present returns the values that are not NaN.
func Present(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}

// MeanNear checks the mean of a sample against a reference mean with its standard error, to
// four combined standard errors.
func MeanNear(t testing.TB, what string, sample []float64, want, wantSE float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(sample, nil)
	Near(t, what, mean, want, 4*math.Hypot(wantSE, sd/math.Sqrt(float64(len(sample)))))
}

// SDNear checks the SD of a sample against that of a reference sample of n trials, to four
// combined standard errors. Those follow from the sample's kurtosis, not from normal theory.
func SDNear(t testing.TB, what string, sample []float64, want float64, n int) {
	t.Helper()
	sd := stat.StdDev(sample, nil)
	spread := sd * math.Sqrt(stat.ExKurtosis(sample, nil)+2) / 2
	Near(t, what, sd, want, 4*spread*math.Sqrt(1/float64(n)+1/float64(len(sample))))
}

// ShareNear checks a share of so many trials against a reference share of n, to four combined
// standard errors.
func ShareNear(t testing.TB, what string, count, trials int, want float64, n int) {
	t.Helper()
	pooled := (float64(count) + want*float64(n)) / float64(trials+n)
	Near(t, what, float64(count)/float64(trials), want, 4*math.Sqrt(pooled*(1-pooled)*(1/float64(trials)+1/float64(n))))
}

// Eventually waits for something that is about to hold. Its limit only keeps a broken test from hanging.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// NoMoreGoroutinesThan checks that those started since they were counted come to an end.
func NoMoreGoroutinesThan(t testing.TB, count int) {
	t.Helper()
	Eventually(t, "the goroutines have ended", func() bool { return runtime.NumGoroutine() <= count })
}
