package broker

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
)

// A Remote is a server in another process: named by a join file, or by URL and credentials.
type Remote struct {
	JoinFile string

	URL              string // several may be separated by commas
	Token, TokenFile string
	Creds            string
	CA, Cert, Key    string
}

// IsSet reports whether a server is named.
func (r Remote) IsSet() bool { return r.URL != "" || r.JoinFile != "" }

// String names the server. Check has made sure that the URL holds no secret.
func (r Remote) String() string {
	if r.JoinFile != "" {
		return "the server in " + r.JoinFile
	}
	return r.URL
}

// Advice is the command that adds a worker.
func (r Remote) Advice() string {
	if r.JoinFile != "" {
		return "rtfit worker --join " + r.JoinFile
	}
	return "rtfit worker --nats " + r.String()
}

func (r Remote) urls() (string, error) {
	if strings.Contains(r.URL, "@") {
		return "", fault.Inputf(
			"--nats holds a secret, which others can read in the list of processes; " +
				"put the token, or USER:PASSWORD, in a file and give --token-file",
		)
	}
	for part := range strings.SplitSeq(r.URL, ",") {
		part = strings.TrimSpace(part)
		if !strings.Contains(part, "://") {
			part = "nats://" + part
		}
		if parsed, err := url.Parse(part); err != nil || parsed.Hostname() == "" ||
			strings.Trim(parsed.Path, "/") != "" || parsed.Fragment+parsed.RawQuery != "" {
			return "", fault.Inputf("--nats is not a URL; write it like nats://host:4222")
		}
	}
	return r.URL, nil
}

// quietErrors keeps the client from printing to standard error. What is lost to a slow consumer
// is asked for again.
var quietErrors = nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})

func (r Remote) options() (urls string, options []nats.Option, err error) {
	if r.JoinFile != "" {
		join, err := files.ReadJSON[joinFile](r.JoinFile, secretsFormat)
		if errors.Is(err, fs.ErrNotExist) {
			return "", nil, err // the coordinator may not have started yet
		} else if err != nil {
			return "", nil, fault.Input(err)
		}
		config, err := trusting(join.Certificate)
		if err != nil || len(join.URLs) == 0 {
			return "", nil, fault.Inputf("%s is not a whole join file; copy it again", r.JoinFile)
		}
		return strings.Join(join.URLs, ","), []nats.Option{
			nats.Secure(config), nats.Token(join.Token), nats.DontRandomize(),
		}, nil
	}
	if r.TokenFile != "" {
		token, err := os.ReadFile(r.TokenFile)
		if err != nil {
			return "", nil, fault.Inputf("--token-file: %w", err)
		}
		r.Token = strings.TrimSpace(string(token))
	}
	options = append(options, func(o *nats.Options) error {
		// The server reads whichever of the two its own configuration uses.
		o.Token = r.Token
		if strings.Contains(r.Token, ":") {
			o.User, o.Password, _ = strings.Cut(r.Token, ":")
		}
		return nil
	})
	if r.Creds != "" {
		options = append(options, nats.UserCredentials(r.Creds))
	}
	if r.CA != "" {
		options = append(options, nats.RootCAs(r.CA))
	}
	if r.Cert != "" {
		options = append(options, nats.ClientCert(r.Cert, cmp.Or(r.Key, r.Cert)))
	}
	var probe nats.Options
	for _, option := range options {
		if err := option(&probe); err != nil {
			return "", nil, fault.Inputf("--creds, --tls-ca or --tls-cert: %w", err)
		}
	}
	urls, err = r.urls()
	return urls, options, err
}

// Check refuses a URL or a credentials file that cannot work.
func (r Remote) Check() error {
	if _, _, err := r.options(); fault.IsInput(err) {
		return err
	}
	return nil
}

// Connect tries once. The connection then reconnects for ever by itself.
func (r Remote) Connect(log *slog.Logger) (*nats.Conn, error) {
	urls, options, err := r.options()
	if err != nil {
		return nil, err
	}
	conn, err := nats.Connect(urls, append(options, quietErrors,
		nats.Name("rtfit"), nats.Timeout(5*time.Second), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250*time.Millisecond), nats.ReconnectJitter(250*time.Millisecond, 500*time.Millisecond),
		nats.PingInterval(2*time.Second), nats.MaxPingsOutstanding(3), nats.FlusherTimeout(10*time.Second),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { log.Warn(fmt.Sprintf("lost %s; reconnecting", r)) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info(fmt.Sprintf("reconnected to %s", r)) }),
	)...)
	var untrusted *tls.CertificateVerificationError
	switch {
	case err == nil:
		return conn, nil
	case errors.Is(err, nats.ErrAuthorization) ||
		strings.Contains(strings.ToLower(err.Error()), "authorization violation"):
		return nil, refusal{
			fmt.Errorf(
				"%s refused the credentials; use its current join file with --join, or give --token-file or --creds",
				r,
			),
		}
	case errors.As(err, &untrusted) || errors.Is(err, nats.ErrSecureConnWanted):
		return nil, refusal{
			fmt.Errorf(
				"%s did not prove its identity (%w); use its current join file with --join, or give --tls-ca", r, err,
			),
		}
	}
	return nil, fmt.Errorf("%s cannot be reached: %w", r, err)
}

// A refusal is an error that waiting will not mend.
type refusal struct{ error }

// Await connects as soon as the server is there.
func (r Remote) Await(ctx context.Context, log *slog.Logger) (*nats.Conn, error) {
	for attempt, refusals := 0, 0; ; attempt++ {
		conn, err := r.Connect(log)
		if errors.As(err, new(refusal)) {
			refusals++ // a server that has just started may not have written its join file yet
		}
		if err == nil || fault.IsInput(err) || refusals > 8 || refusals > 0 && r.JoinFile == "" {
			return conn, err
		}
		if attempt%240 == 0 {
			log.Warn(fmt.Sprintf("waiting for a server: %v", err))
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// Follow calls use with a connection until use returns by itself. If the connection is down and
// the join file has changed, as when a coordinator resumes on another node, it ends use's context
// and starts again.
func (r Remote) Follow(ctx context.Context, log *slog.Logger, use func(context.Context, *nats.Conn) error) error {
	errMoved := errors.New("the server has moved")
	for {
		known, _ := os.ReadFile(r.JoinFile)
		conn, err := r.Await(ctx, log)
		if err != nil {
			return err
		}
		session, end := context.WithCancelCause(ctx)
		var watcher sync.WaitGroup
		watcher.Go(func() {
			for session.Err() == nil {
				select {
				case <-session.Done():
					return
				case <-time.After(250 * time.Millisecond):
				}
				if conn.IsConnected() {
					continue
				}
				if now, err := os.ReadFile(r.JoinFile); conn.IsClosed() || err == nil && !bytes.Equal(now, known) {
					end(errMoved)
				}
			}
		})
		err = use(session, conn)
		end(nil)
		watcher.Wait()
		conn.Close()
		if ctx.Err() != nil || !errors.Is(context.Cause(session), errMoved) {
			return err
		}
	}
}
