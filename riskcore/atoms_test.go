package riskcore

import "testing"

// Putting the least losses where each round looks for its pivot makes quickselect
// shed only two a round, so it runs out of rounds and sorts.
func TestThresholdSurvivesTheWorstPivots(t *testing.T) {
	const n, unset = 2000, 1e9
	atoms, order := make([]atom, n), make([]atom, n)
	for i := range order {
		atoms[i], order[i] = atom{unset + float64(i), 1}, atom{unset, float64(i)}
	}
	for least := 0.0; least < 100; least += 2 {
		for k, at := range []int{len(order) / 4, len(order) / 2} {
			order[at].loss = least + float64(k)
			atoms[int(order[at].weight)].loss = order[at].loss
		}
		order = order[:moveAbove(order, medianOfThree(order))]
	}
	sorted := append([]atom(nil), atoms...)
	sortDescending(sorted)
	if got := threshold(atoms, 700); got != sorted[700].loss {
		t.Errorf("got %v, want %v", got, sorted[700].loss)
	}
}

func TestABracketThatMissesIsOpened(t *testing.T) {
	losses := make([]float64, 4*shortVector+1)
	for i := range losses {
		losses[i] = float64(i)
	}
	for name, exact := range map[string]func([]atom) float64{
		"median": func(atoms []atom) float64 { return threshold(atoms, mass(atoms)/2) },
		"mean":   func(atoms []atom) float64 { return irls(0.5, atoms) },
	} {
		for _, wrong := range []bracket{{-5, -1}, {10, 20}, {3000, 3000}, {1e4, 1e5}} {
			if got, _ := locate(losses, nil, func(sample) bracket { return wrong }, exact); got != 2*shortVector {
				t.Errorf("the %s from %v is %v", name, wrong, got)
			}
		}
	}
}
