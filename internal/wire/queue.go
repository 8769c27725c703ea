package wire

import (
	"context"
	"errors"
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
	q, err := openQueue(ctx, js, replicas)
	var refusal *jetstream.APIError
	const noSuitablePeers, notClustered = 10005, 10074
	if errors.As(err, &refusal) && (refusal.ErrorCode == noSuitablePeers || refusal.ErrorCode == notClustered) {
		q, err = openQueue(ctx, js, 1)
	}
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) ||
		errors.Is(err, nats.ErrNoResponders) && replicas == 1 { // a cluster is also silent while it elects a leader
		err = ErrNoJetStream
	}
	return q, err
}

func openQueue(ctx context.Context, js jetstream.JetStream, replicas int) (q *Queue, err error) {
	q = &Queue{}
	if q.Stream, err = js.Stream(ctx, Stream); errors.Is(err, jetstream.ErrStreamNotFound) {
		q.Stream, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name: Stream, Subjects: []string{workSubject + "*"}, Retention: jetstream.WorkQueuePolicy,
			Storage: jetstream.MemoryStorage, Replicas: replicas, MaxAge: OrderLife, MaxMsgSize: 16 << 10,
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
			Bucket: Bucket, TTL: DesignLife, Storage: jetstream.MemoryStorage, Replicas: replicas,
		})
	}
	if err != nil {
		return nil, err
	}
	q.DesignStream, err = js.Stream(ctx, "OBJ_"+Bucket)
	return q, err
}
