// Package testbrowser starts Chromium for tests.
package testbrowser
