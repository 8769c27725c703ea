package wire

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Orders and designs expire, so that an abandoned fit leaves nothing. A live one sends them again.
const (
	OrderLife  = 15 * time.Second
	DesignLife = 30 * time.Second
)

// ErrNoJetStream says that the server cannot hold a work queue.
var ErrNoJetStream = errors.New("JetStream is off on this NATS server, or for this account; " +
	"ask for it to be enabled (nats-server -js), or run your own with `rtfit server`")

// A Queue is the work queue and the store of designs. Both are kept in the server's memory,
// since a coordinator can always fill them again.
type Queue struct {
	Stream, DesignStream jetstream.Stream
	Designs              jetstream.ObjectStore
}

// OpenQueue creates whatever part of the queue the server lacks.
func OpenQueue(ctx context.Context, conn *nats.Conn) (*Queue, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	replicas := 1
	if conn.ConnectedClusterName() != "" {
		replicas = 3
	}
	q, err := openQueue(ctx, js, replicas, 0)
	copies := replicas
	if hasCode(err, noSuitablePeers, notClustered) {
		copies = 1
		q, err = openQueue(ctx, js, copies, 0)
	}
	if hasCode(err, maxBytesRequired) {
		q, err = openQueue(ctx, js, copies, affordableBytes(ctx, js, copies))
	}
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) ||
		errors.Is(err, nats.ErrNoResponders) && replicas == 1 { // a cluster is also silent while it elects a leader
		err = ErrNoJetStream
	}
	return q, err
}

// affordableBytes returns what the designs may reserve, on a server that asks streams to: half of the
// account's memory.
func affordableBytes(ctx context.Context, js jetstream.JetStream, replicas int) int64 {
	bytes := int64(512 << 20)
	info, err := js.AccountInfo(ctx)
	if err != nil {
		return bytes
	}
	tier, has := info.Tiers[fmt.Sprint("R", replicas)]
	if !has {
		tier = info.Tier
	}
	for _, limit := range []int64{tier.Limits.MaxMemory / int64(2*replicas), tier.Limits.MemoryMaxStreamBytes} {
		if limit > 0 {
			bytes = min(bytes, limit)
		}
	}
	return bytes
}

// openQueue reserves so many bytes for the designs, and an eighth as many for orders, unless that is 0.
func openQueue(ctx context.Context, js jetstream.JetStream, replicas int, bytes int64) (q *Queue, err error) {
	q = &Queue{}
	if q.Stream, err = js.Stream(ctx, Stream); errors.Is(err, jetstream.ErrStreamNotFound) {
		q.Stream, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name: Stream, Subjects: []string{workSubject + "*"}, Retention: jetstream.WorkQueuePolicy,
			Storage: jetstream.MemoryStorage, Replicas: replicas, MaxAge: OrderLife, MaxMsgSize: 2 * MaxParcel,
			MaxBytes: bytes / 8,
		})
	}
	if err != nil {
		return nil, err
	}
	if _, err = q.Stream.Consumer(ctx, Consumer); errors.Is(err, jetstream.ErrConsumerNotFound) {
		_, err = q.Stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: Consumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: Silence,
			MaxAckPending: -1, MaxWaiting: 1 << 17, MemoryStorage: true,
		})
	}
	if err != nil {
		return nil, err
	}
	if q.Designs, err = js.ObjectStore(ctx, Bucket); errors.Is(err, jetstream.ErrBucketNotFound) {
		q.Designs, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
			Bucket: Bucket, TTL: DesignLife, Storage: jetstream.MemoryStorage, Replicas: replicas, MaxBytes: bytes,
		})
	}
	if err != nil {
		return nil, err
	}
	q.DesignStream, err = js.Stream(ctx, "OBJ_"+Bucket)
	return q, err
}

// Probe puts an empty message on the queue, and returns the server's reason if it is not taken.
func Probe(ctx context.Context, conn *nats.Conn, fit ID) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	js, err := jetstream.New(conn)
	if err == nil {
		_, err = js.Publish(ctx, WorkSubject(fit), nil)
	}
	return err
}
