package auth

import "context"

type ownerKey struct{}

// Owner returns the name of the caller, who alone may see the sets and jobs
// that they make. It is empty on a server without authentication.
func Owner(ctx context.Context) string {
	owner, _ := ctx.Value(ownerKey{}).(string)
	return owner
}

// WithOwner returns a context that acts for an owner.
func WithOwner(ctx context.Context, owner string) context.Context {
	return context.WithValue(ctx, ownerKey{}, owner)
}
