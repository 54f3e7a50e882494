package sets

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/setfile"
)

func TestConformance(t *testing.T) {
	everywhere(t, map[string]func(*site){
		"an upload resumes on another server":       uploadResumes,
		"a sparse set resumes with its labels":      sparseUploadResumes,
		"a newer upload replaces an older":          newerUploadWins,
		"bad rows leave the upload usable":          badRowsAreRefused,
		"a request id makes creation idempotent":    creationIsIdempotent,
		"owners see only their own sets":            ownersAreApart,
		"lists come in pages":                       listsArePaged,
		"a set in use does not vanish":              setsInUseStay,
		"abandoned and spent sets expire":           setsExpire,
		"the disk limit counts every upload":        diskIsLimited,
		"an open set is kept":                       openSetsAreKept,
		"damage is named and spares the other sets": damageIsNamed,
		"any one write may fail":                    anyWriteMayFail,
	})
}

func uploadResumes(s *site) {
	first := s.server()
	id := s.create(first)
	upload := s.begin(first, id)
	s.must(send(s.Context(), upload, 0, 2))
	s.must(upload.Save(s.Context()))
	s.must(upload.Append(s.Context(), 2, scenario.Block{Values: []float64{-1, -1}, Probabilities: []float64{9}})) // never saved
	upload.Close()
	s.want(codes.FailedPrecondition, s.read(first, id))

	second := s.server()
	upload = s.begin(second, id)
	if rows := upload.Set().Digest.Rows; rows != 2 {
		s.Fatalf("%d rows are safe, want 2", rows)
	}
	s.must(upload.Append(s.Context(), 1, scenario.Block{Values: values[2:], Probabilities: probabilities[1:]})) // one row overlaps
	s.must(upload.Finish(s.Context(), anyDigest))
	var want setfile.Digest
	want.Add(layout, scenario.Block{Values: values, Probabilities: probabilities})
	if got := upload.Set().Digest; got != want {
		s.Errorf("digest %v, want %v", got, want)
	}
	s.must(s.read(s.server(), id))
	_, err := second.Upload(s.Context(), owner, id)
	s.want(codes.FailedPrecondition, err)
	s.must(s.read(second, id))
}

func sparseUploadResumes(s *site) {
	sparse := layout
	sparse.Sparse, sparse.Single, sparse.Labelled, sparse.Offsets = true, true, true, []float64{0.1, 0}
	rows := scenario.Block{
		Singles: []float32{1, 2, 3}, Lengths: []uint32{1, 0, 2}, Columns: []uint32{1, 0, 1},
		Probabilities: []float64{1, 1, 2}, Labels: []string{"Mon", "Tue", "Wed"},
	}
	store := s.server()
	set, err := store.Create(s.Context(), Spec{Origin: record.Origin{Owner: owner}, Layout: sparse})
	s.must(err)
	first, _ := sparse.Form().Cut(rows, 1)
	upload := s.begin(store, set.ID)
	s.must(errors.Join(upload.Append(s.Context(), 0, first), upload.Save(s.Context())))
	upload.Close()

	upload = s.begin(s.server(), set.ID)
	s.must(errors.Join(upload.Append(s.Context(), 0, rows), upload.Finish(s.Context(), anyDigest)))
	store = s.server()
	s.must(store.Use(s.Context(), owner, set.ID, func(m *scenario.Matrix) error {
		if form, _ := m.Contents(); !form.Sparse || !form.Single || !slices.Equal(m.Values(), []float64{0.1, 1, 0.1, 0, 2.1, 3}) {
			return errWrongMatrix
		}
		return nil
	}))
	if labels, err := store.Labels(s.Context(), owner, set.ID, []int64{2, 0}); !slices.Equal(labels, []string{"Wed", "Mon"}) {
		s.Errorf("the labels are %q, %v", labels, err)
	}
	_, err = store.Labels(s.Context(), "bob", set.ID, []int64{0})
	s.want(codes.NotFound, err)
}

func newerUploadWins(s *site) {
	first := s.server()
	second := first
	if s.config.Bucket != "" {
		second = s.server()
	}
	id := s.create(first)
	stale := s.begin(first, id)
	s.must(stale.Append(s.Context(), 0, scenario.Block{Values: []float64{-1, -1}, Probabilities: []float64{9}}))
	fresh := s.begin(second, id)
	s.must(send(s.Context(), fresh, 0, 2))
	s.must(fresh.Save(s.Context()))
	s.want(codes.Aborted, stale.Finish(s.Context(), anyDigest))
	stale.Close()
	s.must(send(s.Context(), fresh, 2, 6))
	s.must(fresh.Finish(s.Context(), anyDigest))
	s.must(s.read(first, id))
}

func badRowsAreRefused(s *site) {
	store := s.server()
	id := s.create(store)
	upload := s.begin(store, id)
	s.want(codes.InvalidArgument, upload.Finish(s.Context(), anyDigest))                                             // no rows
	s.want(codes.InvalidArgument, send(s.Context(), upload, 2, 4))                                                   // a gap
	s.want(codes.InvalidArgument, upload.Append(s.Context(), 0, scenario.Block{Values: values, Probabilities: nil})) // no probabilities
	s.must(send(s.Context(), upload, 0, 2))
	s.want(codes.InvalidArgument, upload.Finish(s.Context(), anyDigest)) // all of them zero
	s.must(send(s.Context(), upload, 2, 6))
	mismatch := errors.New("mismatch")
	if err := upload.Finish(s.Context(), func(setfile.Digest) error { return mismatch }); !errors.Is(err, mismatch) {
		s.Errorf("got %v, want the check's error", err)
	}
	s.must(upload.Finish(s.Context(), anyDigest))
	s.must(s.read(store, id))
}

func creationIsIdempotent(s *site) {
	store := s.server()
	create := func(owner, request string) (string, error) {
		set, err := store.Create(s.Context(), Spec{Origin: record.Origin{Owner: owner, RequestID: "key", Request: []byte(request)}, Layout: layout})
		return set.ID, err
	}
	first, err := create(owner, "one")
	s.must(err)
	if again, err := create(owner, "one"); again != first {
		s.Errorf("the repeat made %q (%v), not %q", again, err, first)
	}
	_, err = create(owner, "two")
	s.want(codes.AlreadyExists, err)
	if other, err := create("bob", "one"); err != nil || other == first {
		s.Errorf("another owner got %q, %v", other, err)
	}
	s.must(store.Delete(s.Context(), owner, first))
	_, err = create(owner, "two")
	s.must(err)
	_, err = store.Create(s.Context(), Spec{Origin: record.Origin{DisplayName: "a\x00"}, Layout: layout})
	s.want(codes.InvalidArgument, err)
}

func ownersAreApart(s *site) {
	store := s.server()
	ready, open := s.ready(store), s.create(store)
	upload := s.begin(store, open)
	for _, id := range []string{ready, open, "", "../" + ready, "set-\x00"} {
		_, err := store.Get(s.Context(), "bob", id)
		s.want(codes.NotFound, err)
		_, err = store.Upload(s.Context(), "bob", id)
		s.want(codes.NotFound, err)
		s.want(codes.NotFound, store.Use(s.Context(), "bob", id, checkMatrix))
		s.want(codes.NotFound, store.Delete(s.Context(), "bob", id))
	}
	if listed, _, err := store.List(s.Context(), auth.Caller{Owner: "bob"}, record.Page{}); err != nil || len(listed) > 0 {
		s.Errorf("listed %v, %v", listed, err)
	}
	s.must(send(s.Context(), upload, 0, 6))
	s.must(s.read(store, ready))
}

func listsArePaged(s *site) {
	store := s.server()
	var want, got []string
	for range 5 {
		want = slices.Insert(want, 0, s.create(store))
	}
	for page := (record.Page{Size: 2}); ; {
		sets, next, err := store.List(s.Context(), auth.Caller{Owner: owner}, page)
		s.must(err)
		for _, set := range sets {
			got = append(got, set.ID)
			s.must(store.Delete(s.Context(), owner, set.ID)) // does not disturb the next page
		}
		if page.Token = next; next == "" {
			break
		}
	}
	if !slices.Equal(got, want) {
		s.Errorf("listed %v, want %v", got, want)
	}
	_, _, err := store.List(s.Context(), auth.Caller{Owner: owner}, record.Page{Token: "' OR 1=1"})
	s.want(codes.InvalidArgument, err)
}

func (s *site) addJob(set, state string) {
	s.exec(`INSERT INTO tailopt_jobs (id, owner, request_hash, display_name, kind, set_id, state, created)
		VALUES ($1, $2, '', '', 'solve', $3, $4, 0)`, record.Job.NewID(), owner, set, state)
}

func setsInUseStay(s *site) {
	store := s.server()
	id := s.ready(store)
	s.addJob(id, "queued")
	s.want(codes.FailedPrecondition, store.Delete(s.Context(), owner, id))
	s.exec("UPDATE tailopt_jobs SET state = 'succeeded'")
	s.must(store.Use(s.Context(), owner, id, func(m *scenario.Matrix) error {
		s.must(store.Delete(s.Context(), owner, id))
		return checkMatrix(m)
	}))
	s.want(codes.NotFound, s.read(store, id))
	if left := s.leftovers(store); len(left) > 0 || len(store.mapped.ids()) > 0 {
		s.Errorf("left %v on disk and %v mapped", left, store.mapped.ids())
	}
}

func setsExpire(s *site) {
	store := s.server()
	abandoned, kept := s.create(store), s.ready(store)
	upload := s.begin(store, abandoned)
	s.must(send(s.Context(), upload, 0, 4))
	unused, busy := s.ready(store), s.ready(store)
	s.addJob(busy, "running")
	s.exec("UPDATE tailopt_sets SET updated = updated - $1", (s.config.Expiry * 2).Microseconds())
	recent, spent, waiting := s.create(store), s.ready(store), s.ready(store)
	s.addJob(spent, "failed")
	s.exec("UPDATE tailopt_sets SET temporary = TRUE WHERE id <> $1", kept)

	s.must(store.Sweep(s.Context()))
	left := strings.Join(s.leftovers(store), " ")
	for _, id := range []string{abandoned, unused, spent} {
		_, err := store.Get(s.Context(), owner, id)
		s.want(codes.NotFound, err)
		if strings.Contains(left, id) {
			s.Errorf("%s is still in %s", id, left)
		}
	}
	s.want(codes.NotFound, send(s.Context(), upload, 4, 6))
	s.must(complete(s.Context(), store, recent))
	for _, id := range []string{kept, busy, waiting, recent} {
		s.must(s.read(store, id))
	}
}

func diskIsLimited(s *site) {
	s.config.MaxBytes = layout.Size(setfile.Digest{Rows: 6}) + layout.Size(setfile.Digest{Rows: 2})
	store := s.server()
	_, err := store.Create(s.Context(), Spec{Origin: record.Origin{Owner: owner}, Layout: layout, Rows: 1000})
	s.want(codes.ResourceExhausted, err)

	first, second := s.create(store), s.create(store)
	upload := s.begin(store, second) // when there was room for it
	s.must(complete(s.Context(), store, first))
	if err := send(s.Context(), upload, 0, 6); err == nil || !strings.Contains(err.Error(), "max_disk_bytes") {
		s.Errorf("got %v, want the limit named", err)
	}
	s.must(s.read(store, first))
	s.must(store.Delete(s.Context(), owner, first))
	s.must(complete(s.Context(), store, second))
	s.must(s.read(store, second))
}

func openSetsAreKept(s *site) {
	store := s.server()
	id := s.ready(store)
	matrix := func() (matrix *scenario.Matrix) {
		s.must(store.Use(s.Context(), owner, id, func(m *scenario.Matrix) error { matrix = m; return nil }))
		return matrix
	}
	first := matrix()
	if matrix() != first {
		s.Error("the set was opened twice")
	}
	store.unmapIdle(maxIdle, 0)
	if matrix() == first {
		s.Error("an idle set stayed open")
	}
}

func damageIsNamed(s *site) {
	store := s.server()
	spared := s.ready(store)
	foreign, err := os.ReadFile("../setfile/testdata/v1.set")
	s.must(err)
	for name, damage := range map[string]func(path string) error{
		"cut":      func(path string) error { return os.Truncate(path, 70) },
		"removed":  os.Remove,
		"replaced": func(path string) error { return os.WriteFile(path, foreign, 0o600) },
	} {
		id := s.ready(store)
		s.must(s.read(store, id))
		s.must(damage(store.shelf.path(id)))
		if b, ok := store.shelf.(*bucket); ok {
			s.must(s.read(store, id)) // the copy is made again
			s.must(os.Remove(b.path(id)))
			keys := s.objects(store)
			key := keys[slices.IndexFunc(keys, func(key string) bool { return strings.HasPrefix(key, id) })]
			s.must(b.objects.Delete(s.Context(), key))
			if name != "removed" {
				s.must(b.objects.WriteAll(s.Context(), key, map[string][]byte{"cut": foreign[:70], "replaced": foreign}[name], nil))
			}
		}
		s.want(codes.DataLoss, s.read(store, id))
		s.must(store.Delete(s.Context(), owner, id))
	}
	cut := s.ready(store)
	s.want(codes.DataLoss, store.Use(s.Context(), owner, cut, func(m *scenario.Matrix) error {
		s.must(os.Truncate(store.shelf.path(cut), 0))
		m.Losses(nil, []float64{1, 1})
		return nil
	}))
	s.must(s.read(store, spared))
}

// anyWriteMayFail fails the nth write of a set's life, to a file, the bucket or the database, for
// every n. The client tries again, and must end with the right matrix, then with nothing left.
func anyWriteMayFail(s *site) {
	if testing.Short() {
		s.Skip("slow")
	}
	store := s.server()
	for n, reached := 1, true; reached; n++ {
		var id string
		s.fault.Arm(n)
		for _, step := range []func() error{
			func() error {
				set, err := store.Create(s.Context(), Spec{Origin: record.Origin{Owner: owner, RequestID: "key"}, Layout: layout})
				id = set.ID
				return err
			},
			func() error { return complete(s.Context(), store, id) },
			func() error { return s.read(store, id) },
			func() error {
				if _, err := store.Get(s.Context(), owner, id); err != nil {
					return store.Sweep(s.Context())
				}
				return store.Delete(s.Context(), owner, id)
			},
		} {
			err := step()
			if errors.Is(err, databasetest.ErrInjected) {
				s.want(codes.Unavailable, err)
				err = step()
			}
			if err != nil {
				s.Fatalf("with write %d failing: %v", n, err)
			}
		}
		reached = s.fault.Disarm()
		if sets, _, _ := store.List(s.Context(), auth.Caller{Owner: owner}, record.Page{}); len(sets) > 0 || len(s.leftovers(store)) > 0 {
			s.Fatalf("with write %d failing: left %v and %v", n, sets, s.leftovers(store))
		}
		if !reached && n < 30 {
			s.Fatalf("only %d writes were seen", n)
		}
	}
}
