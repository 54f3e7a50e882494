// Package testenv finds what tests need from outside their own package: the repository, the shared
// data beside it, the built command and the HiGHS library.
//
// What is missing skips the test on a developer's machine and fails it under CI=true, so that a
// green CI run has left nothing out. The shared data is the exception: see [Shared].
package testenv
