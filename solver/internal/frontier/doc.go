// Package frontier follows the optimum along a sweep. It places the points, and
// forecasts each optimum from those before it, so that a point usually costs one pass.
package frontier
