package problemfile

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/doubt"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
)

// Cells is what is known of the values that positions multiply. A return needs
// an amount of money, and a gain per unit needs a count.
type Cells struct {
	// LatestPrices is set if they are returns that were made from prices.
	LatestPrices func() (map[string]float64, error)
	// LikeReturns is set if they are as small as returns are.
	LikeReturns bool
}

// statement is a table with a row for each instrument, as a broker or a custodian writes one.
type statement struct {
	grid
	header table.Row
	// names is the column of the instruments.
	names int
	body  []table.Row
	// held has each row's instrument, as the scenarios spell it.
	held []string
}

// What the columns of a statement are called, the likeliest first.
const (
	countTitles = "quantity qty shares share units unit contracts lots sharesheld numberofshares noofshares stück stueck stückzahl anzahl"
	vagueTitles = "position positions holding holdings"
	moneyTitles = "marketvalue mktvalue mktval mv currentvalue positionvalue kurswert value values exposure notional amount"
	priceTitles = "lastprice marketprice currentprice last close price kurs"
	shareTitles = "weight weights allocation"
	sideTitles  = "side direction longshort ls buysell bs"
)

// titled returns the first column with one of the titles, perhaps before a unit
// as in "Market Value (USD)", or -1.
func (s *statement) titled(titles string) int {
	for title := range strings.FieldsSeq(titles) {
		for j, text := range s.header.Cells {
			words := label.Words(text)
			unit := len(words) > 1 && len(words[len(words)-1]) == 3 && strings.Contains(text, strings.ToUpper(words[len(words)-1]))
			if j != s.names && (strings.Join(words, "") == title || unit && strings.Join(words[:len(words)-1], "") == title) &&
				(titles == sideTitles || s.isNumeric(j)) {
				return j
			}
		}
	}
	return -1
}

func (s *statement) isNumeric(j int) bool {
	return j != s.names && slices.ContainsFunc(s.body, func(row table.Row) bool { return s.isNumber(at(row, j)) })
}

func (s *statement) title(j int) string { return at(s.header, j) }

// only returns the one column of numbers, or the one that has one of some titles.
func (s *statement) only(titles ...string) (column int, found bool) {
	var numeric, titled []int
	widest := slices.MaxFunc(s.body, func(a, b table.Row) int { return len(a.Cells) - len(b.Cells) })
	for j := range widest.Cells {
		if !s.isNumeric(j) || j == s.sideColumn() {
			continue
		}
		if numeric = append(numeric, j); slices.Contains(titles, strings.TrimSuffix(label.Fold(s.title(j)), "s")) {
			titled = append(titled, j)
		}
	}
	switch {
	case len(titled) == 1:
		return titled[0], true
	case len(numeric) == 0:
		return s.names + 1, true
	}
	return numeric[0], len(numeric) == 1
}

func (s *statement) offsets() error {
	j, found := s.only("value", "offset", "premium", "gain")
	if !found {
		return s.errorAt(s.body[0].Line, `more than one column could hold the offsets; keep one, and call it "value"`)
	}
	return s.multiply(j)
}

// multiply sets each value to the product of some columns.
func (s *statement) multiply(columns ...int) error {
	for i, row := range s.body {
		s.values[s.held[i]] = 1
		for _, j := range columns {
			value, err := cell.Number(at(row, j), s.mark)
			if err != nil {
				return s.numberError(err, at(row, j), row.Line, s.held[i])
			}
			s.values[s.held[i]] *= value
		}
	}
	return nil
}

func (s *statement) positions(cells Cells) error {
	columns, err := s.choose(cells)
	if err != nil {
		return err
	}
	if err := s.multiply(columns...); err != nil {
		return err
	}
	count := s.titled(countTitles)
	if count >= 0 && !slices.Contains(columns, count) {
		// A statement may give the size of a short position, with the sign on its count alone.
		for i, row := range s.body {
			if units, _ := cell.Number(at(row, count), s.mark); units < 0 {
				s.values[s.held[i]] = -math.Abs(s.values[s.held[i]])
			}
		}
	}
	if s.Column == "" && slices.Equal(columns, []int{count}) {
		if err := s.valueCounts(count, cells); err != nil {
			return err
		}
	}
	s.fromPercent(columns[0])
	return s.applySides()
}

// choose returns the columns whose product is the position.
func (s *statement) choose(cells Cells) (columns []int, err error) {
	if s.Column != "" && len(s.header.Cells) > 2 {
		return s.chosen()
	}
	money, price, share := s.titled(moneyTitles), s.titled(priceTitles), s.titled(shareTitles)
	count := s.titled(countTitles)
	if count < 0 && (money >= 0 || price >= 0) && share < 0 {
		count = s.titled(vagueTitles)
	}
	switch {
	case count < 0:
	case money >= 0:
		columns = []int{money}
	case price >= 0:
		columns = []int{count, price}
	case share >= 0:
		columns = []int{share}
	}
	var titles []string
	for _, j := range columns {
		titles = append(titles, s.title(j))
	}
	amount := strings.Join(titles, "*")
	only, found := s.only("value", "position", "weight", "quantity", "unit", "holding")
	switch {
	case columns != nil && cells.LatestPrices != nil:
		s.noteAt(s.header.Line, "the scenarios are returns, so the positions are taken from %q, not from the counts in %q", amount, s.title(count))
		return columns, nil
	case columns != nil && cells.LikeReturns:
		return nil, s.errorAt(s.header.Line, "the scenarios look like returns, which need amounts and not the counts in %q; give --position-column %s (or name the counts there, if the scenarios are gains per unit)",
			s.title(count), doubt.Shell(amount))
	case found:
		return []int{only}, nil
	case count < 0 && money >= 0 && share < 0 && cells.LatestPrices != nil:
		return []int{money}, nil
	}
	return nil, s.errorAt(s.body[0].Line, `more than one column could hold the positions; name it with --position-column, or call it "value"`)
}

func (s *statement) chosen() (columns []int, err error) {
	index, names := label.NewIndex("column", s.header.Cells), []string{s.Column}
	if !index.Has(s.Column) {
		names = strings.SplitN(s.Column, "*", 2)
	}
	for _, name := range names {
		j, err := index.Find(name)
		if err != nil {
			return nil, s.errorAt(s.header.Line, "--position-column: %v", err)
		}
		columns = append(columns, j)
	}
	return columns, nil
}

// valueCounts turns counts into money if there are prices, and otherwise says what is assumed.
func (s *statement) valueCounts(count int, cells Cells) error {
	if cells.LatestPrices == nil {
		s.noteAt(s.header.Line, "the counts in %q multiply the cells, which is right for gains per unit; returns need market values instead", s.title(count))
		return nil
	}
	prices, err := cells.LatestPrices()
	if err != nil {
		return err
	}
	for i, name := range s.held {
		if s.values[name] != 0 && prices[name] == 0 {
			return s.errorAt(s.body[i].Line, "%q has no price by which to value its count", name)
		}
		s.values[name] *= prices[name]
	}
	s.noteAt(s.header.Line, "the scenarios are returns, so the counts in %q are valued at the latest prices; if they are amounts already, give --position-column %s",
		s.title(count), doubt.Shell(s.title(count)))
	return nil
}

// fromPercent scales bare numbers under a title such as "Weight (%)", unless they are fractions already.
func (s *statement) fromPercent(j int) {
	title, gross := label.Fold(s.title(j)), 0.0
	for i, row := range s.body {
		if gross += math.Abs(s.values[s.held[i]]); strings.Contains(at(row, j), "%") {
			return
		}
	}
	if gross < 10 || !strings.Contains(title, "%") && !strings.Contains(title, "pct") && !strings.Contains(title, "percent") {
		return
	}
	for name := range s.values {
		s.values[name] /= 100
	}
	s.noteAt(s.header.Line, "%q is read in per cent, so 100 is a position of 1", s.title(j))
}

// sideOf returns 1 for a long side, −1 for a short one, and 0 for any other word.
func sideOf(word string) int {
	switch strings.TrimPrefix(label.Fold(word), "+") {
	case "long", "l", "buy", "b", "bought", "1", "kauf":
		return 1
	case "short", "s", "sell", "sold", "sellshort", "shortsell", "ss", "-1", "verkauf":
		return -1
	}
	return 0
}

// sideColumn returns the column that is called Side, or is full of sides; or -1.
func (s *statement) sideColumn() int {
	if j := s.titled(sideTitles); j >= 0 {
		return j
	}
	for j := range s.body[0].Cells {
		// A column of single letters may be a rating or a size.
		spelt, all := false, j != s.names
		for i := 0; i < len(s.body) && all; i++ {
			text := at(s.body[i], j)
			all, spelt = text == "" || sideOf(text) != 0 && !s.isNumber(text), spelt || len(text) > 2
		}
		if all && spelt {
			return j
		}
	}
	return -1
}

func (s *statement) applySides() error {
	j := s.sideColumn()
	if j < 0 {
		return nil
	}
	// The lines of the first short positions that are given with a sign and without.
	var signed, unsigned int
	for i, row := range s.body {
		value := s.values[s.held[i]]
		if sideOf(at(row, j)) < 0 && value < 0 {
			signed = cmp.Or(signed, row.Line)
		} else if sideOf(at(row, j)) < 0 && value > 0 {
			unsigned = cmp.Or(unsigned, row.Line)
		}
		var err error
		if s.values[s.held[i]], err = s.signed(value, at(row, j), row.Line); err != nil {
			return err
		}
	}
	if signed > 0 && unsigned > 0 {
		return s.errorAt(signed, "this short position is negative, but that of line %d is positive; write them all one way", unsigned)
	}
	if unsigned > 0 {
		s.noteAt(unsigned, "this position is short, so it is read as negative, as is any other such")
	}
	return nil
}

// signed applies a side to a position. A short one may have its sign already.
func (d *document) signed(value float64, side string, line int) (float64, error) {
	switch sign := sideOf(side); {
	case value == 0:
	case sign == 0:
		return 0, d.errorAt(line, "the side %q is none of long, short, buy and sell", side)
	case sign > 0 && value < 0:
		return 0, d.errorAt(line, "the side is %q, but the position is negative", side)
	case sign < 0:
		return -math.Abs(value), nil
	}
	return value, nil
}
