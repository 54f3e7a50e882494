package problemfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestStatementsGiveWhatTheCellsNeed(t *testing.T) {
	prices := Cells{LatestPrices: func() (map[string]float64, error) { return map[string]float64{"BOOK": 7, "NO": 2}, nil }}
	const full = "Symbol,Quantity,Last Price,Market Value (USD),Weight (%)\nBOOK,10,5,51,80\nNO,-4,3,13,-20\n"
	for _, c := range []struct {
		text, column string
		cells        Cells
		want         string
	}{
		{"name,Side,value\nBOOK,Long,1\nNO,SHORT,2\n", "", Cells{}, "[1 -2]"},
		{"name,B/S,value\nBOOK,B,1\nNO,S,-2\n", "", Cells{}, "[1 -2]"},
		{"name,Position,Size\nBOOK,Buy,1\nNO,Sell,2\n", "", Cells{}, "[1 -2]"},
		{"name,direction,size\nBOOK,1,1\nNO,-1,2\n", "", Cells{}, "[1 -2]"},
		{"BOOK,long,1\nNO,short,2\n", "", Cells{}, "[1 -2]"},
		{`[{"name": "BOOK", "value": 1}, {"name": "NO", "value": 2, "side": "short"}]`, "", Cells{}, "[1 -2]"},
		{"name,Rating,value\nBOOK,B,1\nNO,S,2\n", "", Cells{}, "[1 2]"},
		{"name,Side,value\nBOOK,Pay,1\n", "", Cells{}, `line 2: the side "Pay"`},
		{"name,Side,value\nBOOK,Long,-1\n", "", Cells{}, "but the position is negative"},
		{"name,Side,value\nBOOK,Short,-1\nNO,Short,2\n", "", Cells{}, "write them all one way"},
		{full, "", prices, "[51 -13]"},
		{full, "", Cells{}, `[10 -4] standard input, line 1: the counts in "Quantity" multiply`},
		{full, "", Cells{LikeReturns: true}, "--position-column 'Market Value (USD)'"},
		{full, "Weight (%)", prices, "[0.8 -0.2]"},
		{full, "Quantity*Last Price", Cells{}, "[50 -12]"},
		{"name,Shares,Price\nBOOK,10,5\nNO,-4,3\n", "", prices, "[50 -12]"},
		{"name,Shares\nBOOK,10\nNO,-4\n", "", prices, "[70 -8]"},
		{"name,Shares\nBOOK,10\nNO,-4\n", "Shares", prices, "[10 -4]"},
	} {
		notes := ""
		h, err := ReadHoldings("-", instruments, Options{Stdin: strings.NewReader(c.text), Column: c.column, Note: func(note string) { notes += note }})
		var got map[string]float64
		if err == nil {
			got, err = h.Positions(c.cells)
		}
		if said := fmt.Sprintf("%v %s %v", []float64{got["BOOK"], got["NO"]}, notes, err); !strings.Contains(said, c.want) || c.want[0] == '[' != (err == nil) {
			t.Errorf("%q gives %s; want %s", c.text, said, c.want)
		}
	}
}
