// Package ties chooses among equally good portfolios, by one rule: the highest return
// (or, where that is the objective, the least risk), and then the least trading.
//
// The last master's duals give an affine set that holds every optimum. Usually that is
// a point, and there is nothing to do. Otherwise [Break] solves the model again on that
// set, with a small multiple of each preference added to its objective. [Polish] then
// writes the positions as a person would. Neither can spoil an answer: a portfolio
// replaces the best only if, measured on all scenarios, it is tied with it.
package ties
