package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/textfile"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

const maxModelBytes = 64 << 20

func (a *app) predict(ctx context.Context, path string, f *regressFlags) error {
	if err := conflict(f.cmd, "a saved model is not fitted again", "model", append(f.fitting, "detach")...); err != nil {
		return err
	}
	model, err := readModel(f.model)
	if err != nil {
		return usagef("--model: %v", err)
	}
	columns := factorColumns(model.Terms)
	from, err := a.openColumns(ctx, path, &f.input, columns, len(columns) == 0)
	if err != nil {
		return err
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	request := &pb.PredictRequest{Model: model, Levels: f.problem.Levels, FailureThreshold: f.threshold}
	response, err := c.Predict(ctx, from.scenarios, request)
	if err != nil {
		return asFlag(err, regressFieldFlags)
	}
	return a.deliver(response, func(page *terminal.Page) { summary.Prediction(page, response, request, from.label) }, nil)
}

// readModel reads the JSON of a model, or of a result that holds one.
func readModel(path string) (*pb.RegressionModel, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	decoded, err := textfile.Decode(bufio.NewReader(file), "")
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(decoded, maxModelBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxModelBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxModelBytes>>20)
	}
	var result struct{ Model json.RawMessage }
	if json.Unmarshal(text, &result) == nil && result.Model != nil {
		text = result.Model
	}
	model := new(pb.RegressionModel)
	if err := protojson.Unmarshal(text, model); err != nil {
		return nil, fmt.Errorf("%s is not a model that this version of tailopt reads: %w", path, err)
	}
	return model, nil
}
