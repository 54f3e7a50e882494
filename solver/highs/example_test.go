package highs_test

import (
	"errors"
	"fmt"

	"github.com/tailopt/tailopt/solver/highs"
)

// A program can check for HiGHS at start-up, before a problem needs it.
func ExampleLibrary() {
	_, version, err := highs.Library()
	fmt.Println(version != "" || errors.Is(err, highs.ErrMissing))
	// Output: true
}
