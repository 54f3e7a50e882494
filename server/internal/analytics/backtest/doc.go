// Package backtest scores forecasts of quantiles, expectiles and CVaR against
// what happened, tests their calibration, and compares forecasters. It follows
// the framework of Nolde and Ziegel (2017): a scoring function ranks forecasters,
// and an identification function tests each on its own.
package backtest
