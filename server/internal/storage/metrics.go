package storage

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tailopt/tailopt/server/internal/jobs"
)

var (
	upMetric    = prometheus.NewDesc("tailopt_database_up", "Whether the database answers.", nil, nil)
	jobsMetric  = prometheus.NewDesc("tailopt_jobs", "Jobs in the database, of all servers, by state.", []string{"state"}, nil)
	bytesMetric = prometheus.NewDesc("tailopt_stored_bytes", "The size of all stored scenario sets.", nil, nil)
)

// Describe implements prometheus.Collector.
func (s *Storage) Describe(descriptions chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{upMetric, jobsMetric, bytesMetric} {
		descriptions <- description
	}
}

// Collect implements prometheus.Collector. It reports nothing of storage that is not open.
func (s *Storage) Collect(metrics chan<- prometheus.Metric) {
	s.mu.Lock()
	store, queue := s.sets, s.jobs
	s.mu.Unlock()
	if queue == nil {
		return
	}
	gauge := func(description *prometheus.Desc, value int64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, float64(value), labels...)
	}
	var bytes int64
	counts, err := queue.Count(context.Background())
	if err == nil {
		bytes, err = store.Bytes(context.Background())
	}
	if err != nil {
		gauge(upMetric, 0)
		return
	}
	gauge(upMetric, 1)
	gauge(bytesMetric, bytes)
	for _, state := range []jobs.State{jobs.Queued, jobs.Running, jobs.Succeeded, jobs.Failed, jobs.Cancelled} {
		gauge(jobsMetric, int64(counts[state]), string(state))
	}
}
