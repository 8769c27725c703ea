package journal

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

func key(i int) (id wire.ID) {
	binary.LittleEndian.PutUint64(id[:], uint64(i))
	return id
}

func values(i int) []float64 { return slices.Repeat([]float64{math.Sqrt(float64(i))}, 1+i%4) }

type fataler interface{ Fatal(args ...any) }

func must(t fataler, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

func read(t fataler, dir, name string) []byte {
	data, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	return data
}

func write(t fataler, dir, name string, data []byte) {
	must(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
}

func open(t fataler, dir string) *Journal {
	j, err := Open(dir)
	must(t, err)
	return j
}

// written returns the bytes of a journal of n batches.
func written(t testing.TB, n int) []byte {
	dir := t.TempDir()
	j := open(t, dir)
	for i := range n {
		must(t, j.Append(design.Unit{}, key(i), values(i)))
	}
	must(t, j.Close())
	return read(t, dir, "journal")
}

func TestHarmCostsOnlyTheRecordsThatItTouches(t *testing.T) {
	const n = 20
	whole, dir := written(t, n), t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.IntRange(0, len(whole)).Draw(t, "length")
		flipped := rapid.IntRange(0, 2*len(whole)).Draw(t, "flipped")
		data := slices.Clone(whole[:length])
		if flipped < length {
			data[flipped] ^= rapid.ByteRange(1, 255).Draw(t, "bits")
		}
		write(t, dir, "journal", data)
		j := open(t, dir)
		must(t, j.Append(design.Unit{}, key(n), values(n)))
		must(t, j.Close())

		j = open(t, dir)
		defer j.Close()
		damaged := false
		for i, start := 0, headerSize; i < n; i++ {
			end := start + len(appendBatch(nil, design.Unit{}, key(i), values(i)))
			var want []float64
			if end <= length && (flipped < start || flipped >= end) {
				want, damaged = values(i), damaged || flipped < start
			}
			if got := j.Lookup(key(i)); !slices.Equal(got, want) {
				t.Fatalf("record %d is %v, want %v", i, got, want)
			}
			start = end
		}
		if !slices.Equal(j.Lookup(key(n)), values(n)) || (j.Damaged > 0) != damaged {
			t.Fatalf("the new record is %v, and %d bytes count as damaged", j.Lookup(key(n)), j.Damaged)
		}
	})
}

func resultOf(unit design.Unit) design.Kept {
	size := 10
	if unit.Part == 2 { // so that results of parts are moved too, and one is beyond the scan's buffer
		size = mostStaying + 1
	}
	return design.Kept{Trials: int64(unit.Stage), Result: bytes.Repeat([]byte{unit.Subject[0] + byte(unit.Part)}, size)}
}

// has reports whether a journal has the result of a unit, or of one that holds it.
func has(j *Journal, unit design.Unit) bool {
	for isHeld := true; isHeld; unit, isHeld = unit.Parent() {
		if kept, _ := j.Recall(unit); kept != nil {
			return kept.Trials == int64(unit.Stage) && bytes.Equal(kept.Result, resultOf(unit).Result)
		}
	}
	return false
}

// A compaction changes the disk in two steps. A kill leaves the old journal with any part of the new
// finished file, and perhaps a draft; or else both new files.
func TestAKillAtAnyMomentOfACompactionLosesNothing(t *testing.T) {
	units := rapid.Custom(func(t *rapid.T) (u design.Unit) {
		u.Subject[0] = rapid.ByteRange(1, 4).Draw(t, "subject")
		u.Stage = rapid.Uint32Range(0, 2).Draw(t, "stage")
		u.Part = min(u.Stage, rapid.Uint32Range(0, 2).Draw(t, "part"))
		return u
	})
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		batches := rapid.SliceOfN(units, 1, 30).Draw(t, "batches")
		results := rapid.SliceOfN(units, 1, 5).Draw(t, "results")
		old := header()
		for i, unit := range batches {
			old = appendBatch(old, unit, key(i), values(i))
		}
		for _, unit := range results {
			old = append(old, resultRecord(unit, resultOf(unit))...)
		}
		write(t, dir, "journal", old)
		write(t, dir, "finished", nil)
		must(t, open(t, dir).Close())
		if finished := read(t, dir, "finished"); rapid.Bool().Draw(t, "killed") {
			write(t, dir, "journal", old)
			write(t, dir, "finished", finished[:rapid.IntRange(0, len(finished)).Draw(t, "written")])
			write(t, dir, ".journal.draft1", old[:len(old)/2])
			must(t, open(t, dir).Close())
		}
		j := open(t, dir)
		defer j.Close()
		for i, unit := range batches {
			if slices.Equal(j.Lookup(key(i)), values(i)) == has(j, unit) {
				t.Fatalf("batch %d is %v, though its unit has a result: %v", i, j.Lookup(key(i)), has(j, unit))
			}
		}
		for _, unit := range results {
			if !has(j, unit) {
				t.Fatalf("the result of %v is lost", unit)
			}
		}
		if entries, _ := os.ReadDir(dir); len(entries) != 2 || j.Damaged > 0 {
			t.Fatalf("the folder has %v, and %d bytes count as damaged", entries, j.Damaged)
		}
	})
}

func TestALaterFormatIsRefusedAndLeftAlone(t *testing.T) {
	dir := t.TempDir()
	later := append(sealed([]byte(magic+"\x03\x00\x00\x00"), 0), "records"...)
	write(t, dir, "journal", later)
	_, err := Open(dir)
	if err == nil || !strings.Contains(err.Error(), "update rtfit") || !bytes.Equal(read(t, dir, "journal"), later) {
		t.Errorf("got %v", err)
	}
}

func FuzzScan(f *testing.F) {
	f.Add(append(written(f, 3), resultRecord(design.Unit{}, resultOf(design.Unit{}))...))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = scan(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), func(r record, at int64) {
			if !bytes.HasPrefix(data[at:], r) || !isSealed(r) {
				t.Errorf("the record at %d is not whole", at)
			}
			if r.is(resultMarker) {
				r.kept()
			} else {
				r.values()
			}
		})
	})
}
