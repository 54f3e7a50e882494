package solver

// Workspace estimates the bytes that a solve needs beyond the matrix.
func Workspace(rows, columns int, problem Problem, options Options) int64 {
	n, d := int64(rows), int64(columns)
	var hinges, vectors int64 = 0, 3 // the losses, the leverages and lists of rows
	risks := []Risk{problem.Risk}
	for _, limit := range problem.RiskLimits {
		risks = append(risks, limit.Risk)
	}
	for _, risk := range risks {
		hinges += int64(len(newSpread(risk, nil).hinges))
		if len(risk.Benchmark) > 0 {
			vectors += 2
		}
	}
	vectors += 2 * hinges // a partition and a screen
	if options.Envelope {
		vectors += 2 * hinges
	}

	// A master is held as built, as scaled and as factorised; HiGHS keeps more.
	cells, copies := min(n, max(4*bandRows*d, 1200)), int64(4)
	if method := options.method(); method == Primal || method == Dual {
		cells = n
	}
	if options.engineFor(problem) != Dense || problem.isDiscrete() {
		copies = 14
	}
	masterRows := hinges*cells + 3*d + int64(len(problem.Linear))
	return 8 * (vectors*n + copies*masterRows*(d+16))
}

// Workspace is [Workspace] for a frontier, which also keeps the losses of its
// last two points and copies of the columns that they hold.
func (Sweep) Workspace(rows, columns int, problem Problem, options Options) int64 {
	return Workspace(rows, columns, problem, options) + 8*int64(rows)*int64(2+heldCapacity(rows, columns))
}
