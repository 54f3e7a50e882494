package summary

import (
	"testing"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func TestARemedyIsRoundedSoThatItWorksWhenTypedIn(t *testing.T) {
	for _, c := range []struct {
		move, to float64
		want     string
	}{{1, 0.02253432, "0.0225344"}, {-1, 0.02253438, "0.0225343"}, {1, -0.02253438, "-0.0225343"}, {-1, 0.39999999999, "0.4"}} {
		if got := reachable(&pb.Remedy{Move: c.move, Reachable: &c.to}); got != c.want {
			t.Errorf("moving %v to %v is shown as %s; want %s", c.move, c.to, got, c.want)
		}
	}
}

func TestBoundsShowWhatIsNotKnown(t *testing.T) {
	if got := Bounds(nil, new(2.0)); got != "? ≤ optimum ≤ 2" {
		t.Errorf("got %q", got)
	}
	if got := Bounds(new(-4.0), new(-3.0)); got != "-4 ≤ optimum ≤ -3  gap 2.5e-01" {
		t.Errorf("got %q", got)
	}
}
