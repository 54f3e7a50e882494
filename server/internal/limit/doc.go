// Package limit admits work against a server's limits on size, memory and
// simultaneous solves.
package limit
