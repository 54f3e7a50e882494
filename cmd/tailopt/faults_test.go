package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tailopt/tailopt/internal/testenv"
)

// Each file of the shared faults gives its right risk, after an error that has
// the flags if it needs any.
func TestSharedFiles(t *testing.T) {
	const returns, prices, wide = 0.011480639, 0.0114757032, 0.0102582333
	a := analyst{t, testenv.Binary(t), testenv.Shared(t, "faults", "files")}
	for _, c := range []struct {
		line, flags string
		risk        float64
	}{
		{"evaluate returns.csv --positions positions-with-side.csv", "", 1.815},
		{"evaluate prices.csv --prices --positions positions-with-quantity.csv", "", 415.435},
		{"evaluate missing-as-99.csv --position BBB=1 --missing drop", "--missing-value -99.99", 1.3275},
		{"optimize long-returns.csv", "--long Date,ticker,ret", returns},
		{"optimize long-prices.csv --prices", "--long Date,symbol,price", prices},
		{"evaluate stacked-pnl.csv", "--where Portfolio=All --where RiskClass=All --where RiskType=All", 17250},
		{"evaluate period-losses.csv", "--long Period,SummaryId,Loss --where SampleId=1 --repeats sum --absent zero --scenario-count 10 --losses", 470},
		{"optimize true-false.xlsx", "", wide},
		{"optimize short-dates.xlsx", "", wide},
		{"evaluate summary-row.csv --position AAA=1", "", 0.01725},
		{"optimize second-index.csv", "", returns},
		{"optimize dates-across.csv", "--transpose", returns},
		{"optimize float16.parquet", "", 0.0114808926},
		{"optimize two-tables.csv", "--table 1", 100 * returns},
		{"optimize two-level-header.csv --prices", "--field Close", prices},
		{"optimize old-gap.csv --prices --last 10", "", 0.000839969017},
		{"evaluate unheld-gaps.csv --prices --position AAA=1", "", 0.0172553},
		{"optimize r-row-names.csv --prices --labels Date", "", prices},
		{"optimize returns.feather", "", returns},
		{"optimize parts", "", returns},
		{"optimize nan-in-metadata.parquet", "", wide},
		{"optimize lz4.parquet", "", wide},
	} {
		line := c.line + " --measure cvar --level 0.9 --json "
		if c.flags != "" {
			a.expect(line, exitBadInput, "give "+c.flags)
		}
		var result struct{ Risk float64 }
		if err := json.Unmarshal(a.expect(line+c.flags, 0), &result); err != nil || math.Abs(result.Risk/c.risk-1) > 2e-6 {
			t.Errorf("%s: the risk is %v, not %v; %v", c.line, result.Risk, c.risk, err)
		}
	}
	a.expect("evaluate uncalculated.xlsx --position Port=1", exitBadInput, "never been calculated")
	a.expect("optimize one-ticker.csv --prices", exitBadInput, "fields of one ticker")
	a.expect("evaluate pence-to-pounds.csv --prices --position AAA=1", 0, "falls by 99% on 2024-01-16")
}

func (a analyst) write(name, content string) {
	a.Helper()
	if err := os.WriteFile(filepath.Join(a.folder, name), []byte(content), 0o600); err != nil {
		a.Fatal(err)
	}
}

func TestOffsetsAreAddedInEveryScenario(t *testing.T) {
	a := newAnalyst(t)
	a.write("losses.csv", "year,layer,loss\n2,wind,30\n2,wind,20\n7,quake,80\n")
	a.write("premiums.csv", "layer,premium\nwind,6\nquake,9\n")
	const line = "evaluate losses.csv --long year,layer,loss --losses --repeats sum --absent zero --scenario-count 10 --offsets premiums.csv "
	var result struct {
		Risk   float64
		Return float64 `json:"expected_return"`
	}
	// The worst two years lose 80 − 15 and 50 − 15.
	err := json.Unmarshal(a.expect(line+"--position wind=1 --position quake=1 --measure cvar --level 0.8 --json", 0), &result)
	if err != nil || math.Abs(result.Risk-50) > 1e-12 || math.Abs(result.Return-2) > 1e-12 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestAReportHidesTheToken(t *testing.T) {
	if got := commandLine([]string{"--token", "secret", "my file", "--token=secret"}); got != "tailopt --token HIDDEN 'my file' --token=HIDDEN" {
		t.Error(got)
	}
}

func TestAReportRecordsItsInput(t *testing.T) {
	a := newAnalyst(t)
	const file = "Date,A,<b>\n2024-01-05,4,8\n2024-01-04,5,\n2024-01-03,4,9\n2024-01-02,5,8\n2024-01-01,4,7\nTotal,1,1\n"
	a.write("p.csv", file)
	for _, command := range []string{"optimize", "evaluate --position A=1"} {
		a.expect(command+" p.csv --prices --missing drop --measure cvar --level 0.5 --report r.html", 0)
		page := string(sure(os.ReadFile(filepath.Join(a.folder, "r.html"))))
		for _, want := range []string{
			"p.csv (", fmt.Sprintf("%x", sha256.Sum256([]byte(file))), "2024-01-02 to 2024-01-03", "Rows read</strong> <span>6<", "2 (a missing cell)",
			"1 (summaries", "Scenarios used</strong> <span>2<", "newest date comes first", html.EscapeString("<b>"), "level: 0.5",
			"tailopt " + version, time.Now().UTC().Format("2006-"), "<dt>VaR</dt>", "--missing drop",
		} {
			if !strings.Contains(page, want) {
				t.Errorf("the report of %s lacks %q", command, want)
			}
		}
	}
}
