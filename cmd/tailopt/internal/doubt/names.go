package doubt

import (
	"encoding/csv"
	"slices"
	"strings"
	"unicode"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
)

// vocabulary is a list of names, the likeliest first, without case or punctuation.
type vocabulary []string

func words(list string) vocabulary { return strings.Fields(list) }

func squeeze(name string) string { return strings.Join(label.Words(name), "") }

// rank returns the place of a name in the list, or -1.
func (v vocabulary) rank(name string) int { return slices.Index(v, squeeze(name)) }

func (v vocabulary) has(name string) bool { return v.rank(name) >= 0 }

// ends reports whether the last of several words of a name is in the list.
func (v vocabulary) ends(name string) bool {
	parts := label.Words(name)
	return len(parts) > 1 && slices.Contains(v, parts[len(parts)-1])
}

var (
	yearNames = words("year yr yyyy fyear jahr année annee año ano anno jaar")
	// calendarNames are the other parts of a time.
	calendarNames = words(`month mon mm monat mois mes mese maand quarter qtr quartal week wk woche day dd tag jour dia
		weekday dow dayofweek dayofyear hour minute second time step timestep occyear occmonth occday occdateid`)
	dateNames = words(`date dates dt datum fecha datetime timestamp ts epoch unixtime asof asofdate cob caldt datadate
		tradedate yearmonth ym yyyymm yyyymmdd`)
	scenarioNames = words(`period periodno periodid scenario scenarioid scenariono scenarionumber scen scenid sim simid simulation
		simulationid simyear yearid trial trialid iteration iter path pathid draw run`)
	// counterNames may as well be tickers or an index's level, so their values must count too.
	counterNames = words("index idx ix level0 row rownum rownames rowid obs observation no nr num n t i k seq count")
	idNames      = words("id key seed uid rank account acct entity desk secid permco cik gics sic siccd naics sector industry")
	idEndings    = words("id key code no nr number")
	// instrumentNames head a column that says which instrument a row is about.
	instrumentNames = words(`instrument instrumentid ticker symbol sym tic ric asset assetid security securityid secid isin cusip
		sedol figi permno gvkey tradeid trade contract contractid summaryid stock fund treaty layer variable`)
	eventNames  = words("event eventid eventno claim claimid occurrence occurrenceid")
	sampleNames = words("sampleid sample sidx sampletype")
	flagNames   = words("flag dummy indicator holiday traded valid active halted stale include")
	volumeNames = words("volume volumen pxvolume shares shrout openinterest")
	weightNames = words("periodweight scenarioweight probability probabilities prob")

	priceNames  = words("adjclose adjustedclose adjusted close closeprice pxlast last lastprice price prices prc px settle mid nav")
	returnNames = words("ret return returns totalreturn simplereturn dailyreturn rets rtn")
	gainNames   = words("pnl plamount pl pandl profitloss profit gain gains payoff")
	lossNames   = words("loss losses meanloss netloss grossloss groundup claimamount")
	amountNames = words("value amount mean")

	aggregates = words("all total totals grandtotal overall")
)

// NamesInstruments reports whether a column of this name says which instrument a row is about.
func NamesInstruments(name string) bool { return instrumentNames.has(name) }

// NamesKeys reports whether a column of this name may tell the rows of a long table apart.
func NamesKeys(name string) bool {
	return NamesPaths(name) || NamesInstruments(name) || eventNames.has(name) || idNames.has(name) || idEndings.ends(name)
}

// NamesPaths reports whether a column of this name numbers simulations.
func NamesPaths(name string) bool { return scenarioNames.has(name) || sampleNames.has(name) }

// NamesYears reports whether a column of this name holds years.
func NamesYears(name string) bool { return yearNames.has(name) }

// NamesWeights reports whether a column of this name weighs the scenarios.
func NamesWeights(name string) bool { return weightNames.has(name) }

// NamesLosses reports whether a column of this name holds losses.
func NamesLosses(name string) bool {
	return lossNames.has(name) || lossNames[:2].ends(name) && !Adds(name)
}

// Adds reports whether a column of this name holds profit and loss.
func Adds(name string) bool {
	return gainNames.has(name) || gainNames.ends(name) || strings.HasPrefix(squeeze(name), "profit") || strings.HasPrefix(squeeze(name), "gain")
}

// NamesQuotes reports whether a column of this name holds prices or returns,
// which do not add up, and are not zero where they are absent.
func NamesQuotes(name string) bool { return priceNames.has(name) || returnNames.has(name) }

// IsAggregate reports whether a key stands for all the others together.
func IsAggregate(word string) bool { return aggregates.has(word) }

// Shell quotes a word of advice, so that it can be pasted.
func Shell(word string) string {
	plain := func(r rune) bool {
		return r < 128 && (unicode.IsLetter(r) || unicode.IsDigit(r)) || strings.ContainsRune("_-.,=:/+%@", r)
	}
	if word != "" && !strings.ContainsFunc(word, func(r rune) bool { return !plain(r) }) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// List joins names for a flag that takes several, as a line of CSV.
func List(names ...string) string {
	var line strings.Builder
	w := csv.NewWriter(&line)
	_ = w.WriteAll([][]string{names}) // a builder does not fail
	return Shell(strings.TrimSuffix(line.String(), "\n"))
}
