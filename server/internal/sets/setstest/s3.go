// Package setstest gives tests an S3-compatible server of their own.
package setstest

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// S3 starts a server on loopback with one empty bucket, and returns the bucket's URL. It sets the
// environment so that the AWS SDK, here and in child processes, contacts nothing else.
func S3(t testing.TB) string {
	t.Helper()
	server := httptest.NewServer(newStore(t))
	t.Cleanup(server.Close)
	return bucketAt(server)
}

// S3Behind is S3 over https, behind a gateway that answers each request itself or has the store do so.
func S3Behind(t testing.TB, gateway func(w http.ResponseWriter, r *http.Request, store http.Handler)) string {
	t.Helper()
	store := newStore(t)
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { gateway(w, r, store) }))
	t.Cleanup(server.Close)
	bundle := filepath.Join(t.TempDir(), "authority.pem")
	if err := os.WriteFile(bundle, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("AWS_CA_BUNDLE", bundle)
	return bucketAt(server)
}

func bucketAt(server *httptest.Server) string {
	return "s3://sets?region=us-east-1&use_path_style=true&endpoint=" + server.URL
}

func newStore(t testing.TB) http.Handler {
	t.Helper()
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_SESSION_TOKEN": "",
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_PROFILE": "",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
	} {
		t.Setenv(name, value)
	}
	backend := s3mem.New()
	if err := backend.CreateBucket("sets"); err != nil {
		t.Fatal(err)
	}
	return gofakes3.New(backend).Server()
}
