package check_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/check"
)

func TestTheFirstFaultIsKeptWithItsField(t *testing.T) {
	c := check.New([]string{"stocks", "bonds"}, map[string]float64{"bonds": 1})
	c.Interval("bounds", new(math.Inf(-1)), nil)
	c.Traded("lots", "stocks")
	c.Values("current", map[string]float64{"stock": 1})
	c.Number("floor", math.NaN())
	if got, ok := errors.AsType[*scenario.InputError](c.Err); !ok || got.Field != "current" || !strings.Contains(got.Reason, `"stocks"`) {
		t.Errorf("got %v", c.Err)
	}
}
