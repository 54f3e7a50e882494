package export_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/export"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func dates(row int64) string { return fmt.Sprintf("2024-01-%02d", row+1) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse(m proto.Message, text string) proto.Message {
	return must(m, prototext.Unmarshal([]byte(text), m))
}

func encode(extension string, result proto.Message) []byte {
	var file bytes.Buffer
	tables := export.Tables(result, dates)
	if extension == "csv" {
		return must(&file, export.WriteCSV(&file, tables[0])).Bytes()
	}
	return must(&file, export.WriteWorkbook(&file, tables)).Bytes()
}

func TestEachResultHasItsTables(t *testing.T) {
	for _, test := range []struct {
		result      proto.Message
		sheets, csv string
	}{
		{
			parse(new(pb.SolveResult), `positions {name: "=A" value: -0.5 risk_contribution: 3e-11} positions {name: "B, Inc" value: 25000000 fixed: true} tail {row: 2}`),
			"positions summary tail",
			"name,value,risk_contribution,fixed\n'=A,-0.5,3e-11,false\n\"B, Inc\",25000000,0,true\n",
		},
		{
			parse(new(pb.FrontierResult), `points {min_return: 9 result {status: SOLVE_STATUS_INFEASIBLE message: "too high"}}
				points {index: 1 min_return: 0 result {status: SOLVE_STATUS_OPTIMAL risk: 2 positions {name: "@A" value: 0.25} positions {name: "risk" value: 0.75}}}`),
			"frontier summary warnings",
			"index,min_return,level,status,expected_return,risk,objective,lower_bound,upper_bound,'@A,positions.risk\n0,9,,infeasible,,,,,,,\n1,0,,optimal,,2,,,,0.25,0.75\n",
		},
		{
			parse(new(pb.RegressResult), `fits {level: 0.9 intercept: 1 coefficients {name: "x" value: 2 interval {standard_error: 0.5 lower: 1 upper: 3}}}`),
			"coefficients summary fits",
			"level,name,value,redundant,standard_error,lower,upper\n0.9,(intercept),1,false,,,\n0.9,x,2,false,0.5,1,3\n",
		},
		{
			parse(new(pb.PredictResponse), `predictions {level: 0.1 values: [1, 2]} predictions {level: 0.9 values: [3, 4]}`),
			"predictions statistics",
			"row,label,prediction_0.1,prediction_0.9\n0,2024-01-01,1,3\n1,2024-01-02,2,4\n",
		},
		{
			parse(new(pb.DescribeResponse), `columns {name: "é" mean: 1 dispersion {variance: 4} tail {level: 0.9 quantile: 5} tail {level: 0.99 quantile: 6}}`),
			"description summary columns",
			"\ufeffname,mean,variance,standard_deviation,semivariance,mean_absolute_semideviation,min,max,lilliefors.statistic,lilliefors.p_value," +
				"level,quantile,expectile,cvar,tail_mean_of_expectiles,tail_mean_of_quantiles\né,1,4,0,0,0,0,0,,,0.9,5,0,0,0,0\né,1,4,0,0,0,0,0,,,0.99,6,0,0,0,0\n",
		},
		{parse(new(pb.EvaluateResponse), `positions {name: "A"} levels {level: 0.9 quadrangles {}}`), "positions summary levels quadrangles", "name,value,"},
		{parse(new(pb.BacktestResponse), `forecasters {name: "A"}`), "forecasters summary", "name,score,"},
		{parse(new(pb.StudyResult), `sample_sizes {sample_size: 9}`), "sample_sizes summary", "sample_size,repetitions,"},
	} {
		if got := string(encode("csv", test.result)); !strings.HasPrefix(got, test.csv) {
			t.Errorf("%T as CSV is\n%s\nwant\n%s", test.result, got, test.csv)
		}
		book := must(excelize.OpenReader(bytes.NewReader(encode("xlsx", test.result))))
		if got := strings.Join(book.GetSheetList(), " "); got != test.sheets {
			t.Errorf("%T has the sheets %s, want %s", test.result, got, test.sheets)
		}
	}
}

func TestAResultWithNoAnswerHasNoTables(t *testing.T) {
	for _, result := range []proto.Message{
		parse(new(pb.SolveResult), `status: SOLVE_STATUS_INFEASIBLE conflict: "budget"`),
		parse(new(pb.FrontierResult), `points {result {status: SOLVE_STATUS_UNBOUNDED}}`),
		new(pb.RegressResult), new(pb.Job),
	} {
		if tables := export.Tables(result, dates); tables != nil {
			t.Errorf("%T has %d tables", result, len(tables))
		}
	}
}

var awkwardNames = []string{
	"=1+1", "+A", "-B", "@SUM(A1)", `=HYPERLINK("x","y")`, "'quoted", "<script>", "a,b", "a;b", "two\nlines", "Nestlé 日本", "7203", "007", "1e5",
	"2024-01-31", "TRUE", "NA", "name", "value", "Total", "_x0041_", "a & b",
}

func TestPositionsAreReadBack(t *testing.T) {
	values := []float64{0.1 + 0.2, -1.125, 1234.567, 3e-11, -2.5e17, 0, 1, 100.125, math.Pi}
	// Each name also stands alone, where a reader has least to go on.
	for _, names := range append(slices.Collect(slices.Chunk(awkwardNames, 1)), awkwardNames) {
		result, want := &pb.SolveResult{Risk: new(1.0), Limits: []*pb.LimitReport{{Name: names[0], Value: 99}}}, map[string]float64{}
		for j, name := range names {
			want[name] = values[(j+len(name))%len(values)]
			result.Positions = append(result.Positions, &pb.Position{Name: name, Value: want[name], RiskContribution: 7})
		}
		for _, extension := range []string{"csv", "xlsx"} {
			if extension == "xlsx" {
				for name, value := range want {
					want[name] = must(strconv.ParseFloat(fmt.Sprintf("%.15g", value), 64))
				}
			}
			path := filepath.Join(t.TempDir(), "positions."+extension)
			must(0, os.WriteFile(path, encode(extension, result), 0o600))
			if got, err := problemfile.Positions(path, names, problemfile.Options{}); err != nil || !maps.Equal(got, want) {
				t.Errorf("%s: read %v (%v), want %v", extension, got, err, want)
			}
		}
	}
}

func TestNamesAreTextInAWorkbook(t *testing.T) {
	result := new(pb.SolveResult)
	for _, name := range awkwardNames {
		result.Positions = append(result.Positions, &pb.Position{Name: name, Value: math.Inf(1)})
	}
	book := must(excelize.OpenReader(bytes.NewReader(encode("xlsx", result))))
	for i, name := range awkwardNames {
		at := fmt.Sprint("A", i+2)
		kind, formula := must(book.GetCellType("positions", at)), must(book.GetCellFormula("positions", at))
		if got := must(book.GetCellValue("positions", at)); got != name || formula != "" || kind != excelize.CellTypeInlineString {
			t.Errorf("%q became %q, of type %v, with the formula %q", name, got, kind, formula)
		}
	}
	if kind := must(book.GetCellType("positions", "B2")); kind != excelize.CellTypeInlineString {
		t.Errorf("infinity has the type %v, which no spreadsheet can read", kind)
	}
}

func TestATableTooWideForAWorkbookIsRefused(t *testing.T) {
	err := export.WriteWorkbook(new(bytes.Buffer), []export.Table{{Name: "frontier", Titles: make([]string, 20_000)}})
	if err == nil || !strings.Contains(err.Error(), "write CSV or JSON") {
		t.Errorf("the error is %v", err)
	}
}
