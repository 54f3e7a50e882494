package lp

// Discrete restricts some variables of a program to disconnected sets.
type Discrete struct {
	// Lots has, for the first variables, the size of which each is a whole multiple, or zero.
	Lots     []float64
	Switches []Switch
	Counts   []Count
}

// Switch tells whether a variable, whose bounds are finite, is off a centre. If it is, it
// is at least Least away.
type Switch struct {
	Variable      int
	Centre, Least float64
}

// Count limits how many of some switches are on.
type Count struct {
	Switches []int
	Most     int
}

// Scaled returns the program in variables of the given sizes, with rows of order one,
// and the unit of its objective.
func (p *Program) Scaled(units []float64) (scaled *Program, valueUnit float64) {
	columns := make([]int, len(units))
	for j := range columns {
		columns[j] = j
	}
	framed := p.inFrame(Frame{Origin: make([]float64, len(units)), Scale: units}, columns)
	return framed.Program, framed.valueUnit
}
