// Package fit minimises the error of a design's residuals. Each method tightens
// a pair of [Bounds] on the least error until they meet, it can get no further,
// or its context ends. Only the last is an error, and the bounds then still hold.
package fit
