#!/bin/sh
# Usage: tools/archive.sh VERSION [HIGHS_FOLDER]
# Packs the command for GOOS and GOARCH into dist/, with its licences and, if given, HiGHS.
set -eu
name=tailopt-$1-$(go env GOOS)-$(go env GOARCH)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

tools/release-binary.sh "$scratch/$name"
cp LICENSE "$scratch/$name/"
if [ $# -gt 1 ]; then
	cp "$2"/lib/libhighs.* "$scratch/$name/"
	cp "$2/share/doc/HIGHS/LICENSE.txt" "$scratch/$name/HIGHS_LICENSE"
fi
mkdir -p dist
tar -czf "dist/$name.tar.gz" -C "$scratch" "$name"
echo "dist/$name.tar.gz"
