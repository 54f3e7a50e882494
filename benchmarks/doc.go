// Package benchmarks measures tailopt against a pass over the scenarios and
// against its own other methods. Beside it, harness times other libraries, upload
// times the clients, and papers reruns published tables. See docs/benchmarks.md.
package benchmarks
