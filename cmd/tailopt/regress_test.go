package main

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// newRegressor has a file in which wear = 1 + 2 × load/size, beside a column of text.
func newRegressor(t *testing.T) analyst {
	a := newAnalyst(t)
	a.save("parts.csv", []byte("year,Load,size,maker,wear\n2019,1,2,ash,2\n2020,3,2,elm,4\n2021,2,4,oak,2\n2022,9,3,ash,7\n2023,0,1,elm,1\n"))
	return a
}

func (a analyst) save(name string, content []byte) {
	if err := os.WriteFile(filepath.Join(a.folder, name), content, 0o600); err != nil {
		a.Fatal(err)
	}
}

func TestRegressSavesAModelThatPredictsByName(t *testing.T) {
	a := newRegressor(t)
	a.save("result.json", a.expect("regress parts.csv --response wear --term stress=load/size --kind quantile --level 0.25,0.75 --save-model model.json --json", exitDone))
	a.save("new.csv", []byte("SIZE,other,load\n5,1,10\n1,1,4\n"))
	for _, model := range []string{"model.json", "result.json"} {
		var response pb.PredictResponse
		a.decode("regress new.csv --level 0.5 --threshold 6 --model "+model, &response)
		p := response.Predictions[1]
		if p.Level != 0.75 || math.Abs(p.Values[0]-5) > 1e-12 || math.Abs(p.Statistics.Tails[0].Cvar-9) > 1e-12 || p.Statistics.FailureProbability != 0.5 {
			t.Errorf("%s predicts %v", model, p)
		}
	}
	a.expect("regress new.csv --model model.json --output out.csv", exitDone, "level 0.75", "standard deviation")
}

func TestRegressPrintsWhatWasAskedFor(t *testing.T) {
	a, fit := newRegressor(t), "regress parts.csv --response wear "
	a.expect(fit+"--predictors year,load", exitDone, "least-squares regression of wear", "year", "adjusted R²")
	a.expect(fit+"--predictors load --kind expectile --level 0.8 --confidence 0.9", exitDone, "standard error", "90% from")
	a.expect(fit+"--predictors load --no-intercept --report origin.html", exitDone, "0.85263158", "standard error") // Σxy/Σx² = 81/95
	a.expect(fit+"--predictors load --kind expectile-linear --formulation error --level 0.2,0.8", exitDone, "Crossings")
	a.expect(fit+"--predictors load --kind superquantile --level 0.5 --quadrature simpson --intervals 4 --near load=2", exitDone, "estimate at the point")
	a.expect(fit+"--predictors load --term twin=load", exitDone, `"twin" is redundant`)
	a.expect(fit+"--predictors load --kind quantile --level 0.5 --time-limit 1ns", exitStopped, "time limit")
}

func TestRegressNamesTheFlagAtFault(t *testing.T) {
	a := newRegressor(t)
	a.save("future.json", []byte(`{"version": 2}`))
	for flags, says := range map[string]string{
		"--predictors load":                                                  "--response",
		"--response waer --predictors load":                                  `did you mean "wear"`,
		"--response wear --predictors load --level 0.9":                      "--level needs --kind",
		"--response wear --predictors load --kind quantile":                  "--level: give at least one level",
		"--response wear --term 1/load":                                      `--term, row 4, column "load": the term "1/load" divides by zero`,
		"--response wear --term log(load)":                                   "product of powers",
		"--response wear --predictors load --near load":                      "--near",
		"--response wear --predictors load --save-model parts.csv":           "would replace the input",
		"--response wear --predictors load --inference sandwich --seed 1":    "--seed",
		"--response wear --predictors load,size,year --term size^2 --last 4": "5 coefficients",
		"--model future.json --response wear":                                "--response conflicts with --model",
		"--model future.json --exclude maker":                                "reads version 1",
		"--model parts.csv":                                                  "is not a model",
	} {
		a.expect("regress parts.csv "+flags, exitBadInput, says)
	}
}
