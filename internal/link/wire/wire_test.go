package wire

import (
	"bytes"
	"crypto/sha256"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/link/design"
)

var example = Order{
	Fit:     ID{1},
	Design:  ID{2},
	Request: design.Request{Params: []float64{1.5, -2}, Seed: 7, Cell: 1, Cells: 2, First: 3, Count: 4, Total: 9},
}

func TestAKeyNamesTheBatchButNotTheFit(t *testing.T) {
	other := example
	other.Fit = ID{9}
	if Key(other.Encode()) != Key(example.Encode()) {
		t.Error("a resumed fit would not find its batches")
	}
	for _, change := range []func(*Order){
		func(o *Order) { o.Design[0]++ }, func(o *Order) { o.WantTrials = true }, func(o *Order) { o.Seed++ },
		func(o *Order) { o.Cell++ },
		func(o *Order) { o.Cells++ }, func(o *Order) { o.First++ }, func(o *Order) { o.Count++ },
		func(o *Order) { o.Total++ },
		func(o *Order) { o.Params = []float64{1.5, math.Nextafter(-2, 0)} },
	} {
		other := example
		change(&other)
		if Key(other.Encode()) == Key(example.Encode()) {
			t.Errorf("%+v has the same key", other)
		}
		if decoded, err := DecodeOrder(other.Encode()); err != nil || !reflect.DeepEqual(decoded, other) {
			t.Errorf("%+v comes back as %+v, %v", other, decoded, err)
		}
	}
}

func TestSummariesTravelUnchanged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := rapid.SliceOfN(rapid.Float64(), 1, 200).Draw(t, "values")
		body := EncodeSummaries(sent)
		if got, err := DecodeSummaries(body, len(sent)); err != nil || !slices.Equal(got, sent) {
			t.Fatalf("got %v, %v", got, err)
		}
		reader, err := ipc.NewReader(bytes.NewReader(body))
		if err != nil || !reader.Next() ||
			!slices.Equal(reader.Record().Column(0).(*array.Float64).Float64Values(), sent) {
			t.Fatalf("Arrow's own reader disagrees: %v", err)
		}
		if _, err := DecodeSummaries(body[:rapid.IntRange(0, len(body)-9).Draw(t, "cut")], len(sent)); err == nil {
			t.Fatal("a message that is cut short is accepted")
		}
	})
}

func FuzzOrder(f *testing.F) {
	f.Add(example.Encode())
	f.Fuzz(func(t *testing.T, message []byte) {
		if order, err := DecodeOrder(message); err == nil && !bytes.Equal(order.Encode(), message) {
			t.Errorf("%+v encodes to another message", order)
		}
	})
}

func FuzzParcel(f *testing.F) {
	f.Add(Parcel{Depth: 2, Orders: [][]byte{example.Encode(), example.Encode()}}.Encode())
	f.Fuzz(func(t *testing.T, message []byte) {
		if parcel, err := DecodeParcel(message); err == nil && !bytes.Equal(parcel.Encode(), message) {
			t.Errorf("%+v encodes to another message", parcel)
		}
	})
}

func FuzzReply(f *testing.F) {
	answer := Answer{Key: ID{1}, Took: 5, Body: EncodeSummaries([]float64{1, 2, 3})}
	f.Add(Reply{Worker: ID{2}, Name: "node:1", Answers: []Answer{answer, answer}}.Encode())
	f.Fuzz(func(t *testing.T, message []byte) {
		reply, err := DecodeReply(message)
		if err != nil {
			return
		}
		if !bytes.Equal(reply.Encode(), message) {
			t.Errorf("%+v encodes to another message", reply)
		}
		for _, answer := range reply.Answers {
			values, err := DecodeSummaries(answer.Body, 3)
			if err == nil && (len(values) != 3 || slices.ContainsFunc(values, math.IsNaN)) {
				t.Errorf("%v is accepted", values)
			}
		}
	})
}

// Stored journals are keyed so.
func TestAKeyOutlivesProtocolAndNumerics(t *testing.T) {
	sum := sha256.Sum256(example.Encode()[17:])
	if Key(example.Encode()) != ID(sum[:]) {
		t.Error("the key is not the hash of what the order asks")
	}
}

func FuzzPiece(f *testing.F) {
	f.Add(PieceAt(ID{1}, Pack(Report{Outcome: Finished, Results: []design.Kept{{Result: []byte("{}")}}}), 0).Encode())
	f.Fuzz(func(t *testing.T, message []byte) {
		piece, err := DecodePiece(message)
		if err == nil && !bytes.Equal(piece.Encode(), message) {
			t.Errorf("%+v encodes to another message", piece)
		}
		_, _ = Unpack[Report](piece.Data)
	})
}
