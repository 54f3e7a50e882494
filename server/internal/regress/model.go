package regress

import (
	"errors"
	"fmt"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/solver/regression"
)

// modelVersion is the version of RegressionModel that this server writes and reads.
const modelVersion = 1

func modelMessage(m regression.Model) *pb.RegressionModel {
	message := &pb.RegressionModel{Version: modelVersion, Response: m.Response}
	for kind, value := range kinds {
		if value == m.Kind {
			message.Kind = kind
		}
	}
	for _, term := range m.Terms {
		t := &pb.RegressionTerm{Name: term.Name}
		for _, f := range term.Factors {
			t.Factors = append(t.Factors, &pb.TermFactor{Column: f.Column, Power: f.Power})
		}
		message.Terms = append(message.Terms, t)
	}
	for _, e := range m.Equations {
		coefficients := make(map[string]float64, len(m.Terms))
		for j, term := range m.Terms {
			coefficients[term.Name] = e.Coefficients[j]
		}
		message.Equations = append(message.Equations, &pb.RegressionEquation{Level: e.Level, Intercept: e.Intercept, Coefficients: coefficients})
	}
	return message
}

func modelOf(message *pb.RegressionModel) (regression.Model, error) {
	switch {
	case message == nil:
		return regression.Model{}, fault.Invalid("model", "is required")
	case message.Version != modelVersion:
		return regression.Model{}, fault.Invalid("model.version", "is %d, and this server reads version %d", message.Version, modelVersion)
	}
	m := regression.Model{Kind: kinds[message.Kind], Response: message.Response, Terms: termsOf(message.Terms)}
	for k, e := range message.Equations {
		field := fmt.Sprintf("model.equations[%d].coefficients", k)
		equation := regression.Equation{Level: e.Level, Intercept: e.Intercept}
		for _, term := range m.Terms {
			c, ok := e.Coefficients[term.Name]
			if !ok {
				return m, fault.Invalid(field, "there is none for the term named %q", term.Name)
			}
			equation.Coefficients = append(equation.Coefficients, c)
		}
		if len(e.Coefficients) != len(m.Terms) {
			return m, fault.Invalid(field, "there are %d for %d terms", len(e.Coefficients), len(m.Terms))
		}
		m.Equations = append(m.Equations, equation)
	}
	return m, nil
}

// inModel places a complaint about a field of a model in the request that holds it.
func inModel(err error) error {
	bad, ok := errors.AsType[*scenario.InputError](err)
	if !ok || bad.Field == "" {
		return err
	}
	placed := *bad
	placed.Field = "model." + bad.Field
	return &placed
}
