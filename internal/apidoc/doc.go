// Apidoc is the protobuf plugin that writes the API reference, docs/api.md, from
// the comments in the .proto files. buf.gen.yaml runs it.
package main
