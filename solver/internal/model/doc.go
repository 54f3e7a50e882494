// Package model holds a problem by column instead of by name, as a minimisation,
// and says what is true of a portfolio in it: its value, and whether it meets the
// limits. That is where every upper bound comes from.
//
// An [Objective] is one of three types, and each [Limit] has a [Kind]. Both are made
// of [Expression]s. Fixed positions are variables whose bounds meet.
package model
