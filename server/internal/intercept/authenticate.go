package intercept

import (
	"context"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"

	"github.com/tailopt/tailopt/server/internal/auth"
)

// Authenticate puts the owner of each call in its context, or refuses the call.
// No method is exempt.
func Authenticate(authenticator *auth.Authenticator) Interceptor {
	return around(func(ctx context.Context, _ string, next func(context.Context) error) error {
		owner, err := authenticator.Authenticate(ctx)
		if err != nil {
			return err
		}
		if owner != "" {
			logging.AddFields(ctx, logging.Fields{"owner", owner})
		}
		return next(auth.WithOwner(ctx, owner))
	})
}
