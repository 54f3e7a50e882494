package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
)

// print writes a result: the message under --json, and otherwise what draw makes of it.
func (a *app) print(message proto.Message, draw func(*terminal.Page)) error {
	a.status.Clear()
	if !a.json {
		page := terminal.NewPage(a.stdout)
		draw(page)
		return page.Err()
	}
	text, err := marshalJSON(message)
	if err != nil {
		return err
	}
	_, err = a.stdout.Write(text)
	return err
}

// unescaped matches the characters that JSON lets through and a terminal acts on.
var unescaped = regexp.MustCompile(`[\x{7f}-\x{9f}\x{2028}-\x{202e}\x{2066}-\x{2069}]`)

// marshalJSON uses the API's own names and includes zero values. A figure that
// is not known stays absent.
func marshalJSON(message proto.Message) ([]byte, error) {
	compact, err := protojson.MarshalOptions{UseProtoNames: true, EmitUnpopulated: true}.Marshal(message)
	if err != nil {
		return nil, err
	}
	// protojson varies its spacing on purpose; indenting anew makes it stable.
	var text bytes.Buffer
	if err := json.Indent(&text, append(compact, '\n'), "", "  "); err != nil {
		return nil, err
	}
	return unescaped.ReplaceAllFunc(text.Bytes(), func(character []byte) []byte {
		return fmt.Appendf(nil, `\u%04x`, bytes.Runes(character)[0])
	}), nil
}
