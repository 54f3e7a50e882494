package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// ServeMetrics is [Server.Serve] for HTTP. It answers /metrics for Prometheus,
// under the same TLS and authentication as the API, and /healthz for probes,
// which need no token.
func (s *Server) ServeMetrics(listener net.Listener) error {
	if err := s.config.CheckAddress(listener.Addr()); err != nil {
		return errors.Join(err, listener.Close())
	}
	if config := s.auth.TLS(); config != nil {
		listener = tls.NewListener(listener, config)
	}
	if err := s.monitor.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving metrics on %s: %w", listener.Addr(), err)
	}
	return nil
}

func (s *Server) newMonitor() *http.Server {
	s.metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.auth.Guard(promhttp.HandlerFor(s.metrics, promhttp.HandlerOpts{})))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		select {
		case <-s.drain.Draining():
			http.Error(w, "NOT_SERVING", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(w, "SERVING")
		}
	})
	return &http.Server{
		Handler:      mux,
		ReadTimeout:  10 * time.Second,
		WriteTimeout: time.Minute,
		IdleTimeout:  2 * time.Minute,
		ErrorLog:     slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
}
