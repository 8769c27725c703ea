// Package web serves a process's metrics, its health, and the live report. All are read-only.
package web

import (
	"bytes"
	_ "embed"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rtfit/rtfit/internal/base/fault"
)

// A Site is a listening HTTP server, to which routes can be added.
type Site struct {
	URL    string
	routes *http.ServeMux
	server *http.Server
}

// Listen starts a site. An address without a host is on loopback.
func Listen(flag, address string) (*Site, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fault.Inputf("%s: %w; give a free PORT, or HOST:PORT", flag, err)
	}
	s := &Site{URL: "http://" + listener.Addr().String() + "/", routes: http.NewServeMux()}
	private := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	s.server = &http.Server{
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       time.Minute,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			// Another site's page could reach loopback under its own name, by DNS rebinding.
			if private && !isLoopbackName(r.Host) {
				http.Error(w, "open this page as localhost", http.StatusForbidden)
				return
			}
			w.Header().Set("Cache-Control", "no-store")
			w.Header().Set("X-Content-Type-Options", "nosniff")
			s.routes.ServeHTTP(w, r)
		}),
	}
	go func() { _ = s.server.Serve(listener) }()
	return s, nil
}

func isLoopbackName(host string) bool {
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	return host == "localhost" || net.ParseIP(strings.Trim(host, "[]")).IsLoopback()
}

// Close stops the site.
func (s *Site) Close() { _ = s.server.Close() }

// A Metric is a number that Prometheus can collect. One whose name ends in _total only rises.
type Metric struct {
	Name, Help string
	Read       func() float64
}

// Monitor adds /metrics, and /healthz, which fails while healthy does.
func (s *Site) Monitor(healthy func() error, metrics ...Metric) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	for _, m := range metrics {
		if strings.HasSuffix(m.Name, "_total") {
			registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: m.Name, Help: m.Help}, m.Read))
		} else {
			registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: m.Name, Help: m.Help}, m.Read))
		}
	}
	s.routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	s.routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := healthy(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
}

//go:embed live.js
var liveScript string

// Live adds the page that render writes. However many are watching, it is rendered at most once
// a second.
func (s *Site) Live(render func(io.Writer) error) {
	var lock sync.Mutex
	var page []byte
	var rendered time.Time
	latest := func() ([]byte, error) {
		lock.Lock()
		defer lock.Unlock()
		if time.Since(rendered) > time.Second {
			var fresh bytes.Buffer
			if err := render(&fresh); err != nil {
				return nil, err
			}
			page = fresh.Bytes()
			rendered = time.Now()
		}
		return page, nil
	}
	s.routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		html, err := latest()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(html)
	})
	s.routes.HandleFunc("GET /live.js", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/javascript")
		fmt.Fprint(w, liveScript)
	})
}
