package doubt

import (
	"regexp"
	"slices"
)

// otherFields are what a feed gives of a ticker beside its closing price.
var otherFields = words(`open high low volume vol bid ask vwap change dividends stocksplits
	pxopen pxhigh pxlow pxvolume pxbid pxask openprice highprice lowprice`)

var separator = regexp.MustCompile(`[ ._:/|-]+`)

// SplitField reads a name such as AAPL.Close, Close_AAPL or Adj Close. The field
// is the longest part at either end for which known is true, and is empty if none is.
func SplitField(name string, known func(field string) bool) (ticker, field string) {
	if known(name) {
		return "", name
	}
	for _, gap := range separator.FindAllStringIndex(name, -1) {
		left, right := name[:gap[0]], name[gap[1]:]
		if len(right) > len(field) && known(right) {
			ticker, field = left, right
		}
		if len(left) > len(field) && known(left) {
			ticker, field = right, left
		}
	}
	return ticker, field
}

// IsField reports whether a name is that of something which a feed gives of a ticker.
func IsField(name string) bool {
	return priceNames.has(name) || otherFields.has(name) || returnNames.has(name)
}

// SameField reports whether two names spell one field.
func SameField(a, b string) bool { return squeeze(a) == squeeze(b) }

// Fields recognises columns that are the open, high, low and close of tickers, and
// returns those that hold the best price of each.
func Fields(names []string) (prices []string, found bool) {
	type fields struct {
		count, rank int
		price       string
	}
	var order []string
	tickers := map[string]*fields{}
	for _, name := range names {
		ticker, field := SplitField(name, IsField)
		if field == "" {
			continue
		}
		if tickers[ticker] == nil {
			tickers[ticker], order = &fields{rank: len(priceNames)}, append(order, ticker)
		}
		f := tickers[ticker]
		if rank := priceNames.rank(field); rank >= 0 && rank < f.rank {
			f.rank, f.price = rank, name
		}
		f.count++
	}
	columns := 0
	for _, ticker := range order {
		if f := tickers[ticker]; f.count > 1 && f.price != "" {
			columns, prices = columns+f.count, append(prices, f.price)
		}
	}
	// OPEN, LOW and PX are tickers too, but not most of a portfolio.
	return prices, 2*columns > len(names)
}

// BestField returns the likeliest of the fields of a two-level header to be
// wanted, and whether it holds prices. It is empty if none is known.
func BestField(fields []string) (best string, prices bool) {
	for _, name := range slices.Concat(priceNames, returnNames, gainNames) {
		if i := slices.IndexFunc(fields, func(field string) bool { return squeeze(field) == name }); i >= 0 {
			return fields[i], priceNames.has(name)
		}
	}
	return "", false
}
