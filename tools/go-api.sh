#!/bin/sh
# Usage: tools/go-api.sh check | record COMMIT
# Holds the exported Go API to the released one, or records a commit's as released. Needs apidiff.
set -eu
baseline=$PWD/tools/released.apidiff
module=$(go list -m)
export CGO_ENABLED=0 GOFLAGS="${GOFLAGS:-} -trimpath"

if [ "$1" = record ]; then
	scratch=$(mktemp -d)
	trap 'rm -rf "$scratch"' EXIT
	git archive "$2" | tar -x -C "$scratch"
	(cd "$scratch" && apidiff -m -w export "$module")
	gzip -9n <"$scratch/export" >"$baseline.gz"
	git rev-parse "$2" >tools/released.commit
	exit
fi

export=$(mktemp)
trap 'rm -f "$export"' EXIT
gzip -dc "$baseline.gz" >"$export"
changes=$(apidiff -m -incompatible "$export" "$module" 2>&1) || { echo "$changes" >&2; exit 1; }
# A new call adds a method to the generated interfaces, which gRPC does not count as a break.
breaks=$(printf '%s\n' "$changes" | grep -Ev '^Ignoring internal package|^- \./proto/.*(Client|Server)\.[A-Za-z]+: added$' || true)
if [ -n "$breaks" ]; then
	printf 'These changes break programs written against the release:\n%s\n' "$breaks" >&2
	exit 1
fi
