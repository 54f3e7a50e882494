package kernel

import "testing"

func TestTheWidestSetIsChosen(t *testing.T) {
	sets := append(native(), &portable)
	if Name() != sets[0].name {
		t.Errorf("the set in use is %s, want %s", Name(), sets[0].name)
	}
	for _, s := range sets {
		if !s.verified() {
			t.Errorf("%s differs from the Go loops", s.name)
		}
	}
}

func TestAFaultySetIsPassedOver(t *testing.T) {
	for name, spoil := range map[string]func(s *set){
		"dot drops its tail": func(s *set) {
			s.dot = func(x, y []float64) float64 { return dotGo(x[:len(x)&^1], y) }
		},
		"axpy overruns": func(s *set) {
			s.axpy = func(dst []float64, a float64, x []float64) { axpyGo(dst[:min(len(dst)+1, cap(dst))], a, x) }
		},
		"mulRows ignores the list": func(s *set) {
			s.mulRows = func(dst, a []float64, stride int, _ []int32, x []float64) { mulRowsGo(dst, a, stride, nil, x) }
		},
		"norms are missing": func(s *set) {
			s.mulVecNorms = func(dst []float64, _ []float32, a []float64, stride int, x, _, _ []float64) {
				mulRowsGo(dst, a, stride, nil, x)
			}
		},
		"the widest tile is cut short": func(s *set) {
			s.tile = func(c, a, b []float64, depth, vectors int, sign float64) {
				tileGo(c, a, b, depth, min(vectors, 2), sign)
			}
		},
		"addRows faults": func(s *set) { s.addRows = nil },
	} {
		faulty, sound := portable, portable
		spoil(&faulty)
		if choose([]*set{&faulty, &sound}) != &sound || choose([]*set{&faulty}) != &portable {
			t.Errorf("a set was chosen although %s", name)
		}
	}
}
