#!/bin/sh
# Fails on unformatted code, a finding of go vet, or a failing test.
set -eu
cd "$(dirname "$0")"

unformatted=$(gofmt -l .)
if [ -n "$unformatted" ]; then
  printf 'Run gofmt -w on:\n%s\n' "$unformatted" >&2
  exit 1
fi
go vet ./...
# Not from the cache, which cannot see that the server or the vectors have changed.
go test -race -count=1 ./...
