#!/usr/bin/env bash
# Builds the real Dockerfile with buildah, starts the image and fetches a slice. It needs root,
# buildah, curl and Rust, but no Docker engine and no registry: the base images are stand-ins made
# from this machine's own files. docs/deployment.md says what that leaves unproven.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
server=
cleanup() {
  [ -z "$server" ] || kill "$server" 2>/dev/null || true
  wait
  rm -rf "$work"
}
trap cleanup EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah() { command buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs "$@"; }
fail() { echo "FAILED: $*" >&2; exit 1; }

# Makes an image from a folder. Further arguments go to `buildah config`.
image() {
  local name=$1 container
  shift
  mkdir -m 1777 "$work/$name/tmp"
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$work/$name" / >/dev/null
  buildah config "$@" "$container"
  buildah commit --quiet --rm "$container" "localhost/$name" >/dev/null
}

# The build image is a shell into which this machine's /usr, toolchain and crates are mounted.
cargo fetch --locked
mkdir -p "$work"/build/{etc/ssl/certs,usr,rust,cargo/registry}
for folder in bin lib lib64; do ln -s "usr/$folder" "$work/build/$folder"; done
cp -a /etc/alternatives "$work/build/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$work/build/etc/ssl/certs/"
image build --env PATH=/rust/bin:/usr/bin --env CARGO_HOME=/cargo --env CARGO_NET_OFFLINE=true

# The runtime image holds the C libraries that any Rust program needs, and no shell.
mkdir "$work/runtime"
ldd "$(rustc --print sysroot)/bin/cargo" | grep -o '/[^ ]*' | xargs cp --parents -L -t "$work/runtime"
image runtime --env PATH=/usr/local/bin

buildah build --pull-never --tag localhost/textslice \
  --build-arg BUILD_IMAGE=localhost/build --build-arg RUNTIME_IMAGE=localhost/runtime \
  -v /usr:/usr:ro -v "$(rustc --print sysroot):/rust:ro" -v "${CARGO_HOME:-$HOME/.cargo}/registry:/cargo/registry" .

setting() { buildah inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" localhost/textslice; }
mapfile -t start < <(setting Entrypoint; setting Cmd)
mapfile -t health < <(setting Healthcheck.Test | tail -n +2)

mkdir -m 755 "$work/data"
mkdir -m 1777 "$work/spool"
printf 'one\ntwo\nthree\n' | tee "$work/data/a.txt" | gzip > "$work/data/a.txt.gz"
printf '2026-03-01 %s\n' '09:30:00 early' '10:30:00 late' > "$work/data/a.log"
chmod 644 "$work"/data/*
# The container shares this machine's network, so it is given a free port on loopback.
port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
container=$(buildah from --pull-never localhost/textslice)
run() {
  buildah run --env "TEXTSLICE_LISTEN=127.0.0.1:$port" -v "$work/data:/data:ro" -v "$work/spool:/tmp" "$container" -- "$@"
}

if run "${health[@]}" 2>/dev/null; then fail "healthy with no server"; fi
run "${start[@]}" &
for _ in {1..600}; do
  if (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then break; fi
  sleep 0.1
done
curl -sf "http://127.0.0.1:$port/-/health" >/dev/null || fail "no answer"
server=$(grep -lzx "TEXTSLICE_LISTEN=127.0.0.1:$port" /proc/[0-9]*/environ 2>/dev/null | cut -d/ -f3 |
  while read -r pid; do [ "$(cat "/proc/$pid/comm")" != textslice ] || echo "$pid"; done) || true

[ "$(stat -c %u "/proc/$server")" = 65532 ] || fail "it does not run as user 65532"
run "${health[@]}" || fail "the health check"
for name in a.txt a.txt.gz; do
  [ "$(curl -sf "http://127.0.0.1:$port/$name?line=1,2")" = two ] || fail "the slice of $name"
done
# The image has no database of time zones, so this shows that the binary has its own.
[ "$(curl -sf "http://127.0.0.1:$port/?during=2026-03-01T09:00Z..&tz=Europe/Berlin&glob=*.log")" = "a.log:2026-03-01 10:30:00 late" ] ||
  fail "a span of time in a folder"
curl -sf "http://127.0.0.1:$port/a.txt.gz" --json '["Two three"]' | grep -q '"char=4,13"' || fail "a batch of quotes"
curl -sf "http://127.0.0.1:$port/-/static/viewer.js" >/dev/null || fail "the viewer's assets"
echo "The image builds, runs as user 65532, passes its health check and serves slices."
