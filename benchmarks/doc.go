// Package benchmarks measures tailopt: its Go benchmarks against a pass over the
// scenarios and against its own other methods, and the Python harness in this
// folder against other libraries. See docs/performance.md.
package benchmarks
