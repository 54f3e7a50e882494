// Package crashtest holds the tests and benchmarks that start real tailopt servers, and then kill
// them, freeze them, fill their disks and take their databases away.
package crashtest
