// Tailopt finds the portfolio or hedge of least tail risk, and serves the same
// work over gRPC.
//
// The command is a client of the API like any other: flags in, tables out.
// Without --server it runs the service in its own process. Results go to
// standard output and progress to standard error. The exit status is 0 when done,
// 1 on a fault, 2 for bad input, 3 for an infeasible or unbounded problem, and 4
// when stopped early or imprecise.
package main
