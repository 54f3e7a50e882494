#!/bin/sh
# Usage: tools/release-binary.sh FOLDER
# Builds tailopt into FOLDER, for GOOS and GOARCH, with the licences of everything linked into it.
set -eu
out=$1
export CGO_ENABLED=0

mkdir -p "$out"
go build -trimpath -ldflags='-s -w' -o "$out/tailopt" ./cmd/tailopt

modules=$(go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/tailopt)
# Some distributions of Go keep its licence elsewhere. golang.org/x/sys carries the same text.
standard=$(go list -m -f '{{.Dir}}' golang.org/x/sys)

printf '%s\n' "$modules" "std $standard" | sort -u | while read -r module folder; do
	[ -n "$module" ] || continue
	found=
	for file in "$folder"/LICEN[CS]E* "$folder"/[Ll]icen[cs]e "$folder"/[Ll]icen[cs]e.md "$folder"/COPYING* "$folder"/NOTICE*; do
		[ -f "$file" ] || continue
		found=yes
		printf '\n======== %s: %s\n\n' "$module" "${file##*/}"
		cat "$file"
	done
	[ -n "$found" ] || { echo "$module has no licence file" >&2; exit 1; }
done >"$out/THIRD_PARTY_LICENSES"
