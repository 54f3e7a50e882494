// Package endtoend holds only tests, which run the built command as a user
// would, against real servers.
package endtoend
