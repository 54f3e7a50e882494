package summary

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Set describes a stored scenario set.
func Set(page *terminal.Page, set *pb.ScenarioSet) {
	const shown = 8
	names := strings.Join(set.Names[:min(shown, len(set.Names))], ", ")
	if len(set.Names) > shown {
		names += ", …"
	}
	var weights string
	if set.HasProbabilities {
		weights = fmt.Sprintf("CRC-32 %08x", set.GetChecksum().GetProbabilitiesCrc32())
	}
	page.Facts(
		"id", set.Id, "name", set.DisplayName, "owner", set.Owner, "state", keyword.Of(set.State),
		"scenarios", terminal.Count(set.RowCount), "instruments", terminal.Count(set.ColumnCount)+": "+names,
		"values", fmt.Sprintf("CRC-32 %08x", set.GetChecksum().GetValuesCrc32()), "probabilities", weights,
		"size", humanize.IBytes(uint64(set.SizeBytes)), "created", moment(set.CreateTime), "expires", moment(set.ExpireTime),
	)
}

// Sets lists stored scenario sets.
func Sets(page *terminal.Page, sets []*pb.ScenarioSet) {
	var rows [][]string
	for _, set := range sets {
		rows = append(rows, []string{
			set.Id, keyword.Of(set.State), terminal.Count(set.RowCount), terminal.Count(set.ColumnCount),
			humanize.IBytes(uint64(set.SizeBytes)), moment(set.CreateTime), set.DisplayName,
		})
	}
	list(page, "sets", sets, []string{"id", "state", "scenarios", "instruments", "size", "created", "name"}, rows)
}

// Job describes a job.
func Job(page *terminal.Page, job *pb.Job) {
	var attempts string
	if job.Attempts > 1 {
		attempts = terminal.Count(job.Attempts)
	}
	page.Facts(
		"id", job.Id, "name", job.DisplayName, "owner", job.Owner, "kind", keyword.Of(job.Kind), "state", jobState(job),
		"error", job.GetError().GetMessage(), "part", partOf(job.Progress), "bounds", boundsOf(job.Progress), "attempts", attempts, "set", job.ScenarioSetId,
		"submitted", moment(job.CreateTime), "started", moment(job.StartTime), "ended", moment(job.EndTime), "expires", moment(job.ExpireTime),
	)
}

func partOf(p *pb.Progress) string {
	if p.GetPartCount() == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %d", p.Part+1, p.PartCount)
}

func boundsOf(p *pb.Progress) string {
	if p == nil || p.LowerBound == nil && p.UpperBound == nil {
		return ""
	}
	return Bounds(p.LowerBound, p.UpperBound)
}

// Jobs lists jobs.
func Jobs(page *terminal.Page, jobs []*pb.Job) {
	var rows [][]string
	for _, job := range jobs {
		rows = append(rows, []string{job.Id, keyword.Of(job.Kind), jobState(job), moment(job.CreateTime), job.DisplayName})
	}
	list(page, "jobs", jobs, []string{"id", "kind", "state", "submitted", "name"}, rows)
}

// list has a row for each record, and on a server with owners a column for those.
func list[R interface{ GetOwner() string }](page *terminal.Page, things string, records []R, titles []string, rows [][]string) {
	if len(rows) == 0 {
		page.Paragraph("There are no %s.", things)
		return
	}
	if slices.ContainsFunc(records, func(r R) bool { return r.GetOwner() != "" }) {
		titles = append(titles, "owner")
		for k, record := range records {
			rows[k] = append(rows[k], record.GetOwner())
		}
	}
	page.Table(titles, rows)
}

func jobState(job *pb.Job) string {
	if job.CancelRequested && job.EndTime == nil {
		return "cancelling"
	}
	return keyword.Of(job.State)
}

// moment writes a time in the local zone, or nothing if it is absent.
func moment(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return t.AsTime().Local().Format(time.DateTime)
}
