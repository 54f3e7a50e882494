package record

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/google/uuid"
	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/server/internal/auth"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/fault"
)

// Kind is a kind of record.
type Kind struct{ Noun, prefix, table string }

// The kinds.
var (
	Set = Kind{"scenario set", "set-", "tailopt_sets"}
	Job = Kind{"job", "job-", "tailopt_jobs"}
	// Calls are kept only in memory.
	Call = Kind{Noun: "call", prefix: "call-"}
)

// NewID returns an id that sorts after the earlier ones.
func (k Kind) NewID() string {
	id := uuid.Must(uuid.NewV7())
	return k.prefix + hex.EncodeToString(id[:])
}

// Valid reports whether NewID could have returned id. No other text reaches a query or a path.
func (k Kind) Valid(id string) bool {
	digits, ok := strings.CutPrefix(id, k.prefix)
	return ok && len(digits) == 32 && strings.Trim(digits, "0123456789abcdef") == ""
}

// Origin is the request that creates a record.
type Origin struct {
	Owner, DisplayName string
	// RequestID, if not empty, makes a repeat of the request return the same record.
	RequestID string
	// Request is the request's content, to tell a repeat from another use of the same RequestID.
	Request []byte
}

// Check refuses names that are too long to list, or that are not plain text.
func (o Origin) Check() error {
	const longest = 256
	for _, text := range [][2]string{{"display_name", o.DisplayName}, {"request_id", o.RequestID}} {
		if len(text[1]) > longest || strings.ContainsFunc(text[1], unicode.IsControl) {
			return fault.Invalid(text[0], "must be at most %d bytes, without control characters", longest)
		}
	}
	return nil
}

// Key is the value of the request_id column.
func (o Origin) Key() sql.NullString {
	return sql.NullString{String: o.RequestID, Valid: o.RequestID != ""}
}

// Hash is the value of the request_hash column.
func (o Origin) Hash() string { return fmt.Sprintf("%x", sha256.Sum256(o.Request)) }

// Repeated returns the id of the record that the same request made before, or "".
func (k Kind) Repeated(ctx context.Context, tx database.Session, origin Origin) (string, error) {
	type match struct{ id, hash string }
	earlier, err := database.One(ctx, tx, func(m *match) []any { return []any{&m.id, &m.hash} },
		"SELECT id, request_hash FROM "+k.table+" WHERE owner = $1 AND request_id = $2", origin.Owner, origin.Key())
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return "", nil
	case err == nil && earlier.hash != origin.Hash():
		return "", fault.New(codes.AlreadyExists, "REQUEST_ID_REUSED",
			"request_id %q belongs to a different request, which made %s %s", origin.RequestID, k.Noun, earlier.id)
	}
	return earlier.id, err
}

// VisibleTo returns the condition that a caller, whose Owner is $1, may see a record.
func VisibleTo(caller auth.Caller) string {
	if caller.Administrator {
		return "(owner = $1 OR TRUE)"
	}
	return "owner = $1"
}

// Page asks for part of a list, newest first.
type Page struct {
	// Size is the most records to return; zero is 100, and more than 1,000 is 1,000.
	Size int
	// Token is empty, or what the page before returned.
	Token string
}

// List returns a page of a query's records, and the token of the next page if there is one. The
// query ends in a WHERE clause.
func List[T any](ctx context.Context, db *database.DB, kind Kind, page Page, fields func(*T) []any, id func(T) string, query string, args ...any) ([]T, string, error) {
	size := min(page.Size, 1000)
	switch {
	case size < 0:
		return nil, "", fault.Invalid("page_size", "must not be negative")
	case size == 0:
		size = 100
	}
	if page.Token != "" {
		if !kind.Valid(page.Token) {
			return nil, "", fault.Invalid("page_token", "is not a token that this list returned")
		}
		args = append(args, page.Token)
		query += fmt.Sprintf(" AND id < $%d", len(args))
	}
	records, err := database.All(ctx, db.Session, fields, fmt.Sprintf("%s ORDER BY id DESC LIMIT %d", query, size+1), args...)
	if err != nil || len(records) <= size {
		return records, "", err
	}
	return records[:size], id(records[size-1]), nil
}
