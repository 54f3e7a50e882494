// Package limit admits work against a server's limits on size, memory, time and
// simultaneous solves, and shares the turns to compute fairly among owners.
package limit
