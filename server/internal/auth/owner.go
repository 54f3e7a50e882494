package auth

import "context"

// Caller is who a call acts for.
type Caller struct {
	// Owner is empty on a server without authentication.
	Owner string
	// Administrator marks a caller who may list and cancel every owner's work.
	Administrator bool
}

type callerKey struct{}

// WithCaller returns a context that acts for a caller.
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// WithOwner returns a context that acts for an owner who is no administrator.
func WithOwner(ctx context.Context, owner string) context.Context {
	return WithCaller(ctx, Caller{Owner: owner})
}

// CallerOf returns who a context acts for.
func CallerOf(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

// Owner returns the name of the caller, whose are the sets and jobs that they
// make. It is empty on a server without authentication.
func Owner(ctx context.Context) string { return CallerOf(ctx).Owner }

// IsAdministrator reports whether the caller gave an administrator's token.
func IsAdministrator(ctx context.Context) bool { return CallerOf(ctx).Administrator }
