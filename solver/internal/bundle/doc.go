// Package bundle holds what a search knows of each curve: the cuts through which a
// master sees it, and a metric that stands for the curvature that they miss.
//
// Every cut lies below its curve, so a master's duals prove a bound however few the cuts
// are. The metric only steers: with it a master takes a Newton step where the curve is
// smooth, and a proximal bundle step (Kiwiel 1990) where it is not.
package bundle
