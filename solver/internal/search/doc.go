// Package search closes the bounds of a continuous model. Its loop, in search.go, is
// the centre of the solver: solve a master for a lower bound, measure its solution on
// all scenarios for an upper bound, and refine the partitions where they were wrong.
//
// Around the loop, relax.go follows the recovery policy when a master fails, steer.go
// keeps a trust region, drift.go does all that is done about drift along a flat set of
// optima, ray.go checks unbounded directions, and fallback.go finds bounds for a search
// that is stopped early. A model with curves has the same loop in proximal.go, where
// cuts are added as the partitions are refined.
package search
