// Package collinear deals with instruments that nearly repeat one another, as a call,
// a put and their underlying do when they are saved to a few decimals.
//
// Without bounds, the optimum then lies very far along their combination, at the end
// of a descent too shallow for any engine to see, and a bound proved nearby is false.
// So [Solve] first replaces one instrument of each such combination by the combination
// itself, whose gains it computes in compensated arithmetic. That is an exact change
// of variables, to a model that is well conditioned. A second change gives each limit
// that holds such combinations one variable of its own. A ratio may shrink its portfolio to
// what such a combination pays, so its bound is told how far. [Repeats] finds the combinations
// that a user should be told of.
package collinear
