package report

import (
	"encoding/json"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
)

// Record is what someone who signs a report must be able to check.
type Record struct {
	// Input has facts about the scenarios, each after its name. Notes says how they were read.
	Input [][2]string
	Notes []string
	// Command is empty for a report that a server draws.
	Command, Version string
	Time             time.Time
}

// Sign ends a page with its record and its problem. None of it is folded, so it all prints.
func (p *Page) Sign(r Record) {
	if len(r.Input) > 0 {
		p.Heading("Input")
		p.add(block{Facts: r.Input})
	}
	if len(r.Notes) > 0 {
		p.notify("the data came with " + summary.Plural(len(r.Notes), "note") + ": see the end of this report")
		p.Heading("Notes on the data")
		p.add(block{Items: r.Notes})
	}
	if text := inFull(p.asked); text != "" {
		p.Heading("The problem in full")
		p.add(block{Code: strings.Split(text, "\n")})
	}
	p.Footer = "tailopt " + r.Version
	p.Heading("Run")
	facts := [][2]string{{"Version", p.Footer}, {"Time", r.Time.UTC().Format("2006-01-02 15:04:05 UTC")}}
	if r.Command != "" {
		facts = append(facts, [2]string{"Command", r.Command})
	}
	p.add(block{Facts: facts})
}

// inFull writes every field that is set as YAML, with every digit.
func inFull(message proto.Message) string {
	if message == nil || proto.Size(message) == 0 {
		return ""
	}
	text, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(message)
	if err != nil {
		return "It cannot be shown: " + err.Error()
	}
	var fields map[string]any
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	if encoder.SetIndent(2); json.Unmarshal(text, &fields) != nil || encoder.Encode(fields) != nil {
		return string(text)
	}
	return strings.TrimSpace(out.String())
}
