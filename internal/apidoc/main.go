package main

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/compiler/protogen"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/pluginpb"
)

const introduction = `<!-- Generated from proto/tailopt/v1 by make generate. DO NOT EDIT. -->

# API reference

Every call, message and enum of the package ` + "`tailopt.v1`" + `. [The gRPC API](grpc.md) explains how the
calls work together.

A scenario value is the gain of one unit of an instrument. *Position units* are the units in which
positions are counted, and *gain units* those of a value times a position. Risk is measured on loss,
which is minus gain. An optional field that is absent is unknown or does not bind; it is not zero.`

func main() {
	protogen.Options{}.Run(func(plugin *protogen.Plugin) error {
		plugin.SupportedFeatures = uint64(pluginpb.CodeGeneratorResponse_FEATURE_PROTO3_OPTIONAL)
		var files []*protogen.File
		for _, file := range plugin.Files {
			if file.Generate {
				files = append(files, file)
			}
		}
		slices.SortFunc(files, func(a, b *protogen.File) int { return strings.Compare(a.Desc.Path(), b.Desc.Path()) })

		p := page{plugin.NewGeneratedFile("api.md", "")}
		p.P(introduction)
		for _, file := range files {
			for _, service := range file.Services {
				p.service(service)
			}
		}
		for _, file := range files {
			p.P("\n## ", file.Desc.Path())
			p.types(file.Messages, file.Enums)
		}
		return nil
	})
}

type page struct{ *protogen.GeneratedFile }

func (p page) service(service *protogen.Service) {
	p.P("\n## ", service.Desc.Name(), "\n\n", prose(service.Comments), "\n")
	p.P("| Call | Request | Response | Meaning |\n|---|---|---|---|")
	streams := map[bool]string{true: "stream "}
	for _, m := range service.Methods {
		p.row(code(m.Desc.Name()), streams[m.Desc.IsStreamingClient()]+link(m.Input.Desc), streams[m.Desc.IsStreamingServer()]+link(m.Output.Desc), prose(m.Comments))
	}
}

func (p page) types(messages []*protogen.Message, enums []*protogen.Enum) {
	for _, message := range messages {
		if message.Desc.IsMapEntry() {
			continue
		}
		p.P("\n### ", name(message.Desc), "\n\n", prose(message.Comments))
		if len(message.Fields) > 0 {
			p.P("\n| Field | Type | Meaning |\n|---|---|---|")
		}
		for _, field := range message.Fields {
			p.row(code(field.Desc.Name()), fieldType(field.Desc), prose(field.Comments))
		}
		for _, oneof := range message.Oneofs {
			if !oneof.Desc.IsSynthetic() {
				p.P("\n", code(oneof.Desc.Name()), ": ", prose(oneof.Comments))
			}
		}
		p.types(message.Messages, message.Enums)
	}
	for _, enum := range enums {
		p.P("\n### ", name(enum.Desc), "\n\n", prose(enum.Comments), "\n\n| Value | Meaning |\n|---|---|")
		for _, value := range enum.Values {
			p.row(code(value.Desc.Name()), prose(value.Comments))
		}
	}
}

func (p page) row(cells ...string) { p.P("| ", strings.Join(cells, " | "), " |") }

func fieldType(field protoreflect.FieldDescriptor) string {
	element := field.Kind().String()
	if field.Message() != nil {
		element = link(field.Message())
	} else if field.Enum() != nil {
		element = link(field.Enum())
	}
	switch {
	case field.IsMap():
		return "map of " + fieldType(field.MapKey()) + " to " + fieldType(field.MapValue())
	case field.IsList():
		return "repeated " + element
	case field.HasOptionalKeyword():
		return "optional " + element
	case field.ContainingOneof() != nil:
		return element + ", one of " + code(field.ContainingOneof().Name())
	}
	return element
}

func name(d protoreflect.Descriptor) string {
	return strings.TrimPrefix(string(d.FullName()), "tailopt.v1.")
}

func link(d protoreflect.Descriptor) string {
	if d.ParentFile().Package() != "tailopt.v1" {
		return name(d)
	}
	return fmt.Sprintf("[%s](#%s)", name(d), strings.ToLower(strings.ReplaceAll(name(d), ".", "")))
}

func code(name protoreflect.Name) string { return "`" + string(name) + "`" }

var escapeMarkdown = strings.NewReplacer("*", `\*`, "<", `\<`, "[", `\[`)

// prose puts a comment on one line that is safe in a table. Its code spans stay code.
func prose(comments protogen.CommentSet) string {
	parts := strings.Split(strings.Join(strings.Fields(string(comments.Leading)), " "), "`")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = escapeMarkdown.Replace(parts[i])
	}
	return strings.ReplaceAll(strings.Join(parts, "`"), "|", `\|`)
}
