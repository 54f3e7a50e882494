package web

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tailopt/tailopt/server/internal/fault"
)

var errTooLong = errors.New("the message is too long")

// body reads the JSON messages of a request, each within the limit on its size.
type body struct {
	w       http.ResponseWriter
	r       *http.Request
	control *http.ResponseController
	kind    protoreflect.MessageType
	config  Config

	decoder *json.Decoder
	// read counts the bytes given to the decoder, which may have no more than allowed.
	read, allowed int64
}

func newBody(w http.ResponseWriter, r *http.Request, kind protoreflect.MessageType, config Config) *body {
	b := &body{w: w, r: r, control: http.NewResponseController(w), kind: kind, config: config}
	b.decoder = json.NewDecoder(b)
	return b
}

func (b *body) Read(p []byte) (int, error) {
	if b.read > b.allowed {
		return 0, errTooLong
	}
	n, err := b.r.Body.Read(p[:min(int64(len(p)), b.allowed+1-b.read)])
	b.read += int64(n)
	return n, err
}

// next returns io.EOF after the last message.
func (b *body) next() (proto.Message, error) {
	b.allowed = b.decoder.InputOffset() + int64(b.config.MaxMessageBytes)
	var text json.RawMessage
	message := b.kind.New().Interface()
	err := b.decoder.Decode(&text)
	if err == nil {
		err = marshaler.Unmarshal(text, message)
	}
	switch {
	case err == nil, errors.Is(err, io.EOF):
		return message, err
	case errors.Is(err, errTooLong):
		return nil, fault.Exhausted("max_message_bytes", "a message has more than %d bytes of JSON", b.config.MaxMessageBytes)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fault.Exhausted("idle_timeout", "the request was not complete after %v", b.config.IdleTimeout)
	}
	// The library varies the space after its prefix on purpose.
	cause := strings.TrimLeft(strings.TrimPrefix(err.Error(), "proto:"), " \u00a0")
	return nil, fault.Invalid("body", "is not a %s in JSON: %s", b.kind.Descriptor().Name(), cause)
}

// only returns the request of a method that takes one. An empty body is an empty message.
func (b *body) only() (proto.Message, error) {
	_ = b.control.SetReadDeadline(time.Now().Add(b.config.IdleTimeout)) // both versions of HTTP support it
	message, err := b.next()
	if err == nil {
		if _, err = b.next(); err == nil {
			err = fault.Invalid("body", "has a second message; this method takes one")
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	_ = b.control.SetReadDeadline(time.Time{})
	return message, nil
}

// pump sends each message to a stream while the responses are being written, and
// fails the call at a bad one. The handler must call the result before it returns.
func (b *body) pump(stream grpc.ClientStream, fail context.CancelCauseFunc) (stop func()) {
	if b.r.ProtoMajor == 1 {
		_ = b.control.EnableFullDuplex()
		// The call may end before its body does, and then the connection is of no more use.
		b.w.Header().Set("Connection", "close")
	}
	_ = b.control.SetReadDeadline(time.Time{}) // the method itself times the gaps between messages
	var pumping sync.WaitGroup
	pumping.Go(func() {
		for {
			message, err := b.next()
			switch {
			case errors.Is(err, io.EOF):
				_ = stream.CloseSend()
			case err != nil:
				fail(err)
			default:
				err = stream.SendMsg(message) // the cause of a failure comes as the response
			}
			if err != nil {
				return
			}
		}
	})
	return func() {
		fail(nil)
		_ = b.control.SetReadDeadline(time.Now())
		pumping.Wait()
	}
}
