// Package oracle checks the solver by means that share nothing with it. Only tests
// import it.
//
// Each of the [Families] draws problems: degenerate ones ([Random]), markets as people
// save them, and large ones. There are two ways to check an answer.
//
//   - [Certify] checks the answer's own evidence, at any size. It recomputes every
//     figure and limit in extended arithmetic, and the bound from the envelopes.
//   - [Case.Solve] answers the problem afresh, with the textbook LP or MIP over all
//     scenarios, or by cutting planes where those are too many. A small discrete problem
//     is answered by enumeration, with an LP for each choice.
//
// [Audit] uses both. All that the oracle knows of a risk measure is its entry in
// measure.go.
package oracle
