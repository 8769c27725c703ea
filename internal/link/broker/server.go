// Package broker runs a NATS server, and connects to one.
package broker

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
)

// ServerOptions say how a server is reached.
type ServerOptions struct {
	Listen string // host:port; if empty, no port is opened
	Store  string // a folder that JetStream insists on having
	// Secure asks for credentials and TLS on loopback too. Elsewhere they are always on.
	Secure    bool
	JoinFile  string   // is written if the server is secure
	Identity  string   // the server's own secrets; JoinFile + ".key" by default
	Advertise []string // host:port by which clients reach it; found out by default

	Name    string   // in its cluster
	Cluster string   // host:port for the cluster's other servers
	Routes  []string // their Cluster addresses
}

// A Server is a NATS server with JetStream, running in this process.
type Server struct {
	// Advice is the command that adds a worker, or "" if no port is open.
	Advice string
	nats   *server.Server
	token  string
}

// An address is a host and port to listen on.
type address struct {
	host string
	port int
}

func parseAddress(flag, text string) (address, error) {
	host, portText, err := net.SplitHostPort(text)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return address{}, fault.Inputf(
			"%s %q is not HOST:PORT; write it like 0.0.0.0:4222, or 127.0.0.1:4222 for this machine only", flag, text,
		)
	}
	if host == "localhost" {
		host = "127.0.0.1" // whatever the resolver might say
	}
	return address{cmp.Or(host, "0.0.0.0"), cmp.Or(int(port), server.RANDOM_PORT)}, nil
}

func (a address) isLoopback() bool { return net.ParseIP(a.host).IsLoopback() }

// Check refuses addresses that make no sense.
func (o ServerOptions) Check() error {
	_, _, err := o.natsOptions()
	return cmp.Or(err, o.checkJoinFile())
}

// checkJoinFile refuses to write one over a file of another kind.
func (o ServerOptions) checkJoinFile() error {
	if info, err := os.Stat(o.JoinFile); err == nil && info.Size() > 0 {
		join, err := files.ReadJSON[joinFile](o.JoinFile, secretsFormat)
		if err != nil || join.Token == "" || join.URLs == nil {
			return fault.Inputf(
				"%s exists and is no join file, so it is left as it is; choose another --join-file",
				o.JoinFile,
			)
		}
	}
	return nil
}

// natsOptions returns the server's options without credentials, and whether it needs them.
func (o ServerOptions) natsOptions() (options *server.Options, secure bool, err error) {
	host, _ := os.Hostname()
	options = &server.Options{
		ServerName: cmp.Or(o.Name, host+"-"+o.Cluster), JetStream: true, StoreDir: o.Store, DontListen: o.Listen == "",
		NoSigs:       true,
		PingInterval: 15 * time.Second, MaxPingsOut: 4,
		// A machine whose cores are all busy can be slow to finish a handshake.
		AuthTimeout: 10, TLSTimeout: 10,
	}
	if o.Listen == "" {
		return options, false, nil
	}
	listen, err := parseAddress("--listen", o.Listen)
	if err != nil {
		return nil, false, err
	}
	options.Host = listen.host
	options.Port = listen.port
	secure = o.Secure || !listen.isLoopback()
	for _, text := range o.Advertise {
		if _, err := parseAddress("--advertise", text); err != nil {
			return nil, false, err
		}
	}
	if (o.Cluster == "") != (o.Routes == nil) {
		return nil, false, fault.Inputf("--cluster and --routes go together; give both")
	}
	if o.Cluster != "" {
		cluster, err := parseAddress("--cluster", o.Cluster)
		if err != nil {
			return nil, false, err
		}
		options.Cluster = server.ClusterOpts{
			Name:        "rtfit",
			Host:        cluster.host,
			Port:        cluster.port,
			AuthTimeout: 10,
			TLSTimeout:  10,
		}
		secure = secure || !cluster.isLoopback()
	}
	for _, route := range o.Routes {
		if _, err := parseAddress("--routes", route); err != nil {
			return nil, false, err
		}
		options.Routes = append(options.Routes, &url.URL{Scheme: "nats-route", Host: route})
	}
	return options, secure, nil
}

func (id *identity) guard(options *server.Options) (err error) {
	options.Authorization, options.TLS = id.Token, true
	if options.TLSConfig, err = id.serverTLS(); err != nil || options.Routes == nil {
		return err
	}
	options.Cluster.Username, options.Cluster.Password = "route", id.RouteToken
	options.Cluster.TLSConfig = options.TLSConfig.Clone()
	options.Cluster.TLSConfig.ClientAuth = tls.RequireAndVerifyClientCert
	for _, route := range options.Routes {
		route.User = url.UserPassword("route", id.RouteToken)
	}
	return nil
}

// Start starts a server, and returns once it accepts connections.
func Start(o ServerOptions, log *slog.Logger) (*Server, error) {
	options, secure, err := o.natsOptions()
	if err != nil {
		return nil, err
	}
	if err := o.checkJoinFile(); secure && err != nil {
		return nil, err
	}
	s := &Server{}
	var id *identity
	if secure {
		if id, err = loadIdentity(cmp.Or(o.Identity, o.JoinFile+".key")); err == nil {
			err, s.token = id.guard(options), id.Token
		}
	}
	if err == nil {
		s.nats, err = server.NewServer(options)
	}
	if err != nil {
		return nil, err
	}
	fatal := make(chan string, 1)
	s.nats.SetLogger(serverLog{log, fatal}, false, false)
	s.nats.Start()
	for begun := time.Now(); !s.nats.ReadyForConnections(100 * time.Millisecond); {
		if len(fatal) > 0 || time.Since(begun) > time.Minute {
			s.Stop()
			cause := "it timed out"
			if len(fatal) > 0 {
				cause = <-fatal
			}
			return nil, fmt.Errorf(
				"the NATS server did not start: %s; choose another port, or stop what uses this one", cause,
			)
		}
	}
	switch {
	case secure:
		s.Advice = "rtfit worker --join " + o.JoinFile
		if err := files.WriteJSON(o.JoinFile, files.Secret, joinFile{
			secretsFormat, s.urls(o.Advertise), id.Token, id.Certificate,
		}); err != nil {
			s.Stop()
			return nil, err
		}
	case o.Listen != "":
		s.Advice = "rtfit worker --nats " + s.URL()
	}
	return s, nil
}

// URL is where the server listens.
func (s *Server) URL() string { return "nats://" + s.nats.Addr().String() }

// urls lists the ways in which other machines may reach the server, the likeliest first.
func (s *Server) urls(advertised []string) []string {
	bound := s.nats.Addr().(*net.TCPAddr)
	addresses := slices.Clone(advertised)
	add := func(host string) { addresses = append(addresses, net.JoinHostPort(host, strconv.Itoa(bound.Port))) }
	switch {
	case advertised != nil:
	case !bound.IP.IsUnspecified():
		add(bound.IP.String())
	default:
		if host, err := os.Hostname(); err == nil {
			add(host)
		}
		interfaces, _ := net.InterfaceAddrs()
		for _, a := range interfaces {
			if network, ok := a.(*net.IPNet); ok && network.IP.IsGlobalUnicast() {
				add(network.IP.String())
			}
		}
		add("127.0.0.1")
	}
	for i, a := range addresses {
		addresses[i] = "tls://" + a
	}
	return addresses
}

// Connect connects within the process, without a socket.
func (s *Server) Connect() (*nats.Conn, error) {
	return nats.Connect(
		"", nats.InProcessServer(s.nats), nats.Token(s.token), nats.Timeout(time.Minute), nats.MaxReconnects(-1),
		quietErrors,
	)
}

// Healthy returns nil while the server can serve JetStream.
func (s *Server) Healthy() error {
	if status := s.nats.Healthz(&server.HealthzOptions{JSServerOnly: true}); status.Error != "" {
		return errors.New(status.Error)
	}
	return nil
}

// Stop shuts the server down.
func (s *Server) Stop() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}

// serverLog passes on the server's errors; its chatter is for debugging only.
type serverLog struct {
	log   *slog.Logger
	fatal chan string
}

func (l serverLog) Noticef(format string, v ...any) { l.log.Debug(fmt.Sprintf(format, v...)) }
func (l serverLog) Warnf(format string, v ...any)   { l.log.Debug(fmt.Sprintf(format, v...)) }
func (l serverLog) Errorf(format string, v ...any)  { l.log.Warn(fmt.Sprintf("NATS: "+format, v...)) }
func (l serverLog) Debugf(string, ...any)           {}
func (l serverLog) Tracef(string, ...any)           {}

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, v...):
	default:
	}
}
