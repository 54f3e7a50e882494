package summary

import (
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Call describes a call.
func Call(page *terminal.Page, call *pb.Call) {
	page.Facts(
		"id", call.Id, "owner", call.Owner, "method", call.Method, "from", call.Peer, "state", callState(call),
		"error", call.GetError().GetMessage(), "part", partOf(call.Progress), "bounds", boundsOf(call.Progress), "set", call.ScenarioSetId,
		"began", moment(call.CreateTime), "ended", moment(call.EndTime),
	)
}

// Calls lists calls.
func Calls(page *terminal.Page, calls []*pb.Call) {
	var rows [][]string
	for _, call := range calls {
		rows = append(rows, []string{call.Id, call.Method, callState(call), moment(call.CreateTime), call.Peer})
	}
	list(page, "calls", calls, []string{"id", "method", "state", "began", "from"}, rows)
}

func callState(call *pb.Call) string {
	return jobState(&pb.Job{State: call.State, CancelRequested: call.CancelRequested, EndTime: call.EndTime})
}
