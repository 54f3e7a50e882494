//go:build !amd64 || noasm

package kernel

func native() []*set { return nil }
