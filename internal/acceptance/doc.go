// Package acceptance tries the product as its manual tells a user to. It holds only tests, behind the
// build tag "acceptance"; make test-docs and make test-install set up what they need.
//
// Every fenced block marked sh, python, java or go in the README and docs is run, in page order, in one
// empty folder for each page. A page's sh blocks share one shell and its python blocks one interpreter.
// A java or go block is a whole program. Output, and what cannot run, is marked text.
//
// Lines that belong in a checkout (make, pip install, go) are run in this one: see testdata/checkout.sh.
//
// Each section of docs/install.md is run by itself, with nothing of tailopt installed, and must end
// with an optimal solve.
package acceptance
