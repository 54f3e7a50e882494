package matrixfile

import (
	"cmp"
	"encoding/csv"
	"io"
	"strconv"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// WriteEnvelopes writes CSV with a row for each scenario: its label, or its
// number from zero, then its weight in each envelope. There must be at least one.
func WriteEnvelopes(w io.Writer, envelopes []*pb.Envelope, label func(row int64) string) error {
	out := csv.NewWriter(w)
	record := []string{"scenario"}
	rows := len(envelopes[0].Weights)
	for _, envelope := range envelopes {
		record = append(record, cell.Literal(cmp.Or(envelope.Limit, "objective")))
		rows = min(rows, len(envelope.Weights))
	}
	if err := out.Write(record); err != nil {
		return err
	}
	for row := range rows {
		record[0] = cell.Literal(cmp.Or(label(int64(row)), strconv.Itoa(row)))
		for k, envelope := range envelopes {
			record[k+1] = strconv.FormatFloat(envelope.Weights[row], 'g', -1, 64)
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
