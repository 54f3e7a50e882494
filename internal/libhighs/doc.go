// Package libhighs binds the C API of the HiGHS optimiser, which it loads at run
// time, without cgo.
//
// Build a [Model], [Open] a [Session] on it and call [Session.Solve]. The package
// guards against the library's sharp edges: it refuses values that HiGHS would
// drop or misread, keeps each instance on one thread, and returns from a
// cancelled solve at once, even in the phases that HiGHS cannot interrupt.
package libhighs
