// Package resume lets work that is made of seeded parts skip those that an
// earlier, interrupted run finished.
//
// The work names each part and gives its outcome as numbers. Whoever runs the work
// puts a [Log] in its context; without one every part is computed. Names and
// numbers are stored, so a part whose numbers change their meaning needs a new name.
package resume
