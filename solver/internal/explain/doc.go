// Package explain says what a user should know of an answer: where its risk comes from,
// which limits bind and at what price, the envelopes behind its bound, why it has no
// end, and what to beware of. Every figure is recomputed from the positions.
package explain
