package main

import (
	"context"
	"log/slog"
	"net/url"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/pflag"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/sdk/trace"

	"github.com/tailopt/tailopt/server"
)

// flushTimeout is how long the last spans may take to leave at exit.
const flushTimeout = 3 * time.Second

type telemetryFlags struct {
	level     slog.Level
	text      bool
	collector string
}

func (f *telemetryFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.collector, "otlp-endpoint", "", "send traces to the OTLP/gRPC collector at this http:// or https:// `URL`")
	flags.TextVar(&f.level, "log-level", slog.LevelInfo, "least `LEVEL` to log: debug, info, warn or error")
	flags.Var(&choice{words: []string{"json", "text"}, word: "json", set: func(i int) { f.text = i == 1 }}, "log-format", "json or text")
}

func (f *telemetryFlags) apply(ctx context.Context, a *app, config *server.Config) error {
	options := &slog.HandlerOptions{Level: f.level}
	log := slog.New(slog.NewJSONHandler(a.stderr, options))
	if f.text {
		log = slog.New(slog.NewTextHandler(a.stderr, options))
	}
	config.Logger = log
	if f.collector == "" {
		return nil
	}

	// Given a URL that it cannot use, the exporter would pick an address of its own.
	if u, err := url.Parse(f.collector); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return usagef("--otlp-endpoint takes a URL such as http://localhost:4317; credentials go in OTEL_EXPORTER_OTLP_HEADERS")
	}
	report := func(err error) { log.Warn("traces were not sent", "cause", err) }
	otel.SetErrorHandler(otel.ErrorHandlerFunc(report))
	// Its own log would quote malformed headers, which hold credentials.
	otel.SetLogger(logr.Discard())
	exporter, err := otlptracegrpc.New(ctx, otlptracegrpc.WithEndpointURL(f.collector))
	if err != nil {
		return err
	}
	service, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", "tailopt"), attribute.String("service.version", version)),
		resource.WithFromEnv())
	if err != nil {
		return usagef("OTEL_RESOURCE_ATTRIBUTES: %v", err)
	}
	provider := trace.NewTracerProvider(trace.WithBatcher(exporter), trace.WithResource(service))
	config.Traces = provider
	a.atExit(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		if err := provider.Shutdown(ctx); err != nil {
			report(err)
		}
		return nil
	})
	return nil
}
