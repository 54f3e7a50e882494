module github.com/tailopt/tailopt

go 1.26
