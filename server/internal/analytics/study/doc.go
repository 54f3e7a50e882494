// Package study measures how many scenarios a portfolio problem needs (Jakobsons
// 2016, section 3.1).
//
// Under an elliptical model of zero mean and scale matrix Σ, positions x have the
// risk λ√(xᵀΣx), where λ is the risk of the standard variable. So the portfolio of
// least variance is the true optimum, and the answer to any sample can be judged
// exactly.
package study
