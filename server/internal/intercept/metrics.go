package intercept

import (
	"context"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/server/internal/limit"
)

// Metrics counts and times calls, and reports what the gate has given out.
func Metrics(registry prometheus.Registerer, gate *limit.Gate) Interceptor {
	calls := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "tailopt_calls_total", Help: "Calls that have ended, by method and status code.",
	}, []string{"method", "code"})
	seconds := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "tailopt_call_seconds", Help: "How long calls took, by method.", Buckets: prometheus.ExponentialBuckets(0.001, 4, 12),
	}, []string{"method"})
	open := prometheus.NewGauge(prometheus.GaugeOpts{Name: "tailopt_calls_in_flight", Help: "Calls that have not ended."})
	gauge := func(name, help string, value func() int64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	registry.MustRegister(
		calls, seconds, open,
		gauge("tailopt_solves_running", "Calls and jobs that are computing.", func() int64 { return int64(gate.Usage().Running) }),
		gauge("tailopt_solves_queued", "Calls that are waiting for a turn.", func() int64 { return int64(gate.Usage().Queued) }),
		gauge("tailopt_memory_reserved_bytes", "Memory held by calls and jobs.", func() int64 { return gate.Usage().MemoryBytes }),
		gauge("tailopt_memory_limit_bytes", "The most memory that calls and jobs may hold.", func() int64 { return gate.MaxMemoryBytes }),
	)
	return around(func(ctx context.Context, method string, next func(context.Context) error) error {
		method = strings.TrimPrefix(method, "/")
		began := time.Now()
		open.Inc()
		defer open.Dec()
		err := next(ctx)
		calls.WithLabelValues(method, status.Code(err).String()).Inc()
		seconds.WithLabelValues(method).Observe(time.Since(began).Seconds())
		return err
	})
}
