package regression

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/internal/resume"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// smallValues is the size of a regression, in values, up to which it cannot keep
// several cores busy, so that each core takes responses of its own.
const smallValues = 1 << 18

// Batch is one problem, whose own Response is empty, fitted to each of several
// responses. With neither Predictors nor Terms, the predictors are all the columns
// that are not responses.
type Batch struct {
	Problem
	Responses []string
}

// Check is [Check] for a batch.
func (b Batch) Check(names []string, options Options) error {
	_, _, _, err := b.plan(names, options)
	return err
}

// plan returns the problem with its predictors spelt out, the columns that every fit
// reads, and the column of each response.
func (b Batch) plan(names []string, options Options) (problem Problem, common, responses []int, err error) {
	problem = b.Problem
	switch {
	case b.Response != "":
		return problem, nil, nil, invalid("responses", "give either one response or a list of them")
	case len(b.Responses) == 0:
		return problem, nil, nil, invalid("responses", "name the columns to explain")
	}
	h, place := newHeader(names), make(map[int]int, len(b.Responses))
	for k, name := range b.Responses {
		column, found := h.index[name]
		if _, repeated := place[column]; !found || repeated {
			field := fmt.Sprintf("responses[%d]", k)
			if _, err := h.find(field, name); err != nil {
				return problem, nil, nil, err
			}
			return problem, nil, nil, &scenario.InputError{Field: field, Column: name, Reason: "it is given twice"}
		}
		place[column], responses = k, append(responses, column)
	}
	if len(b.Predictors)+len(b.Terms) == 0 {
		for column, name := range names {
			if _, explained := place[column]; !explained {
				problem.Predictors = append(problem.Predictors, name)
			}
		}
		if problem.Predictors == nil {
			return problem, nil, nil, invalid("responses", "every column is a response, so none is left to explain them")
		}
	}
	problem.Response = b.Responses[0]
	p, err := newPlan(names, problem, options)
	if err != nil {
		return problem, nil, nil, err
	}
	for _, term := range p.terms {
		common = append(common, term.columns...)
	}
	if b.Locality != nil {
		for name := range b.Locality.Point {
			common = append(common, h.index[name])
		}
	}
	slices.Sort(common)
	for _, column := range common {
		if k, explained := place[column]; explained {
			return problem, nil, nil, &scenario.InputError{Field: fmt.Sprintf("responses[%d]", k), Column: names[column], Reason: "a response cannot explain or weigh the responses"}
		}
	}
	return problem, slices.Compact(common), responses, nil
}

// Regress returns, for each response in order, what [Regress] would. A response that
// is constant, or that a stop or the time limit leaves unbegun, gets a result without
// fits that says so. Progress reports only Fit, which counts the responses done.
func (b Batch) Regress(ctx context.Context, rows *scenario.Matrix, options Options) ([]*Result, error) {
	problem, common, responses, err := b.plan(rows.Names(), options)
	if err != nil {
		return nil, err
	}
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	one := func(k int) (*Result, error) {
		if err := ctx.Err(); err != nil {
			unbegun := &run{result: &Result{}}
			return unbegun.result, unbegun.conclude(err)
		}
		problem := problem
		problem.Response = b.Responses[k]
		columns := rows.Select(append(slices.Clip(common), responses[k]))
		result, err := Regress(resume.Within(ctx, "response "+strconv.Itoa(k)), columns, problem, Options{RelativeGap: options.RelativeGap})
		if input, ok := errors.AsType[*scenario.InputError](err); ok && input.Field == "response" {
			return &Result{Status: solver.NoSolution, Message: "No fit: " + input.Reason + "."}, nil
		}
		return result, err
	}

	share := len(responses)
	if b.small(rows.Rows(), rows.Columns()) {
		share = 1
	}
	var mu sync.Mutex
	results, done, started := make([]*Result, len(responses)), 0, time.Now()
	kernel.Blocks(len(responses), share, func(_, from, to int) {
		for k := from; k < to; k++ {
			result, fault := one(k)
			mu.Lock()
			if results[k], done = result, done+1; fault != nil && err == nil {
				err = fault
				abandon()
			}
			if options.Progress != nil && ctx.Err() == nil {
				options.Progress(Progress{Fit: done, Elapsed: time.Since(started)})
			}
			mu.Unlock()
		}
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

// width returns the most columns that each fit reads beside its response, and its terms.
func (b Batch) width(columns int) (used, terms int) {
	others := max(columns-len(b.Responses), 0)
	if terms = len(b.Predictors) + len(b.Terms); terms == 0 {
		return others, others
	}
	used = len(b.Predictors)
	for _, term := range b.Terms {
		used += len(term.Factors)
	}
	if b.Locality != nil {
		used += len(b.Locality.Point)
	}
	return min(used, others), terms
}

func (b Batch) small(rows, columns int) bool {
	used, terms := b.width(columns)
	return rows*(1+max(used, terms)) <= smallValues
}

// Workspace is [Workspace] for a batch, its results included.
func (b Batch) Workspace(rows, columns int) int64 {
	// resultBytes covers one figure of a result and of the message that it becomes.
	const resultBytes = 256
	used, terms := b.width(columns)
	each := Workspace(rows, used+1, b.Problem) + 12*int64(rows)*int64(used+1)
	cores := int64(1)
	if b.small(rows, columns) {
		cores = int64(min(runtime.GOMAXPROCS(0), len(b.Responses)))
	}
	figures := int64(max(len(b.Levels), 1))*int64(terms+4) + int64(max(b.PlotPoints, 0))*int64(1+len(b.Levels)/16)
	return cores*each + resultBytes*figures*int64(len(b.Responses))
}
