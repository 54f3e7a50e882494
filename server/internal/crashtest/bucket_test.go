package crashtest

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/server/internal/sets/setstest"
)

func s3Error(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>no</Message></Error>", code)
}

func TestABucketThatIsAwayDamagesNothing(t *testing.T) {
	// Each outage returns a bucket, and a function that takes it away or brings it back.
	type outage func(*testing.T) (string, func(away bool))
	folder := func(leavesMountPoint bool) outage {
		return func(t *testing.T) (string, func(bool)) {
			dir, aside := t.TempDir(), filepath.Join(t.TempDir(), "aside")
			return "file://" + dir, func(away bool) {
				if !away {
					if err := os.Remove(dir); (err == nil) != leavesMountPoint {
						t.Fatalf("something was written in the folder's place: %v", err)
					}
					must(t, os.Rename(aside, dir))
				} else if must(t, os.Rename(dir, aside)); leavesMountPoint {
					must(t, os.Mkdir(dir, 0o700))
				}
			}
		}
	}
	s3 := func(answer http.HandlerFunc) outage {
		return func(t *testing.T) (string, func(bool)) {
			var away atomic.Bool
			return setstest.S3Behind(t, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
				if away.Load() {
					store = answer
				}
				store.ServeHTTP(w, r)
			}), away.Store
		}
	}
	for name, outage := range map[string]outage{
		"a renamed folder": folder(false), "an empty mount point": folder(true),
		"NoSuchBucket":    s3(func(w http.ResponseWriter, _ *http.Request) { s3Error(w, http.StatusNotFound, "NoSuchBucket") }),
		"a gateway's 404": s3(http.NotFound),
	} {
		t.Run(name, func(t *testing.T) {
			bucket, setAway := outage(t)
			p := serve(t, "--bucket", bucket, "--job-lease", "500ms", "--job-tries", "100")
			ctx, m := bounded(t), market(t, 300, 4)
			set, plain := p.upload(client.Matrix(m)), solveOf(t, m, pb.Method_METHOD_UNSPECIFIED)

			setAway(true)
			_, err := p.Solve(ctx, client.Stored(set), leastCVaR(), nil)
			wantReason(t, err, "STORAGE_UNAVAILABLE")
			_, err = p.SimulateSet(ctx, &pb.Simulation{RowCount: 10, Model: &pb.Simulation_FactorModel{FactorModel: &pb.FactorModel{InstrumentCount: 2}}}, client.SetOptions{})
			wantReason(t, err, "STORAGE_UNAVAILABLE")
			job := p.submit(set, plain.spec)
			p.awaitLog("a job's attempt failed")
			setAway(false)
			must(t, newAudit(plain).follow(ctx, p.Client, job, nil))
		})
	}
}

func TestAStoreThatRefusesChecksumTrailers(t *testing.T) {
	var refusals atomic.Int32
	bucket := setstest.S3Behind(t, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.Header.Get("X-Amz-Trailer")+r.Header.Get("X-Amz-Checksum-Algorithm") == "" {
			store.ServeHTTP(w, r)
			return
		}
		refusals.Add(1)
		_, _ = io.Copy(io.Discard, r.Body)
		s3Error(w, http.StatusBadRequest, "InvalidArgument")
	})
	small := market(t, 300, 4)
	p := serve(t, "--bucket", bucket)
	solveOf(t, small, pb.Method_METHOD_UNSPECIFIED).solvesOn(t, p, p.upload(client.Matrix(small)))
	p.upload(multipart(t))
	if refusals.Load() > 0 || strings.Contains(p.log(), "SDK ") {
		t.Errorf("%d requests were refused, or the SDK wrote to the log", refusals.Load())
	}

	insistent := serve(t, "--bucket", bucket+"&request_checksum_calculation=when_supported")
	_, err := insistent.UploadSet(bounded(t), client.Matrix(small), client.SetOptions{})
	if wantReason(t, err, "STORAGE_REFUSED"); refusals.Load() != 1 || !strings.Contains(insistent.log(), "InvalidArgument") {
		t.Errorf("the refused request was sent %d times, or the log lacks the cause", refusals.Load())
	}
}

// multipart is past the 16 MiB from which the SDK sends an object in parts.
func multipart(t testing.TB) client.Scenarios { return client.Matrix(market(t, 110_000, 20)) }

func TestAnInterruptedUploadLeavesNoParts(t *testing.T) {
	var open, stalled atomic.Int32
	bucket := setstest.S3Behind(t, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		switch query := r.URL.Query(); {
		case query.Get("partNumber") == "2":
			_, _ = io.Copy(io.Discard, r.Body)
			stalled.Add(1)
			<-r.Context().Done()
			return
		case r.Method == http.MethodPost && query.Has("uploads"):
			open.Add(1)
		case r.Method == http.MethodDelete && query.Has("uploadId"):
			defer open.Add(-1)
		}
		store.ServeHTTP(w, r)
	})
	p, scenarios := serve(t, "--bucket", bucket), multipart(t)
	interrupt := func(first func()) {
		ctx, cancel := context.WithCancel(bounded(t))
		before, ended := stalled.Load(), make(chan struct{})
		go func() {
			defer close(ended)
			_, _ = p.UploadSet(ctx, scenarios, client.SetOptions{RequestID: fmt.Sprint(before)})
		}()
		databasetest.Eventually(t, "a part to stall", func() bool { return stalled.Load() > before })
		first()
		cancel()
		<-ended
	}
	interrupt(func() {})
	databasetest.Eventually(t, "the abort", func() bool { return open.Load() == 0 })

	interrupt(p.kill)
	p.start()
	if open.Load() != 1 {
		t.Fatalf("a kill left %d multipart uploads", open.Load())
	}
	for set, err := range p.dial(client.Config{}).ListSets(t.Context()) {
		must(t, err)
		_, err = patiently(bounded(t), func() (any, error) { return nil, p.DeleteSet(t.Context(), set.Id) })
		must(t, err)
	}
	databasetest.Eventually(t, "the abort at deletion", func() bool { return open.Load() == 0 })
}
