// Package auth finds out who is calling, from a bearer token or a client
// certificate.
package auth
