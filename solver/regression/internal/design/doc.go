// Package design presents the terms and the response of a regression to the
// fitting methods as centred, independent and well-conditioned columns.
//
// Data that is already so is used where it lies. Other data is copied and
// orthogonalised, which changes no fit: every regression here commutes with an
// invertible change of the terms, and with taking a combination of them from the
// response.
package design
