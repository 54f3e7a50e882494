// Package testcert issues short-lived certificates for tests of TLS on loopback.
package testcert
