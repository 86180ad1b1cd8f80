#!/usr/bin/env bash
# Checks the library without the application: how light it is, its tests with each feature, and its
# builds for Windows and WebAssembly. It needs Node.js and micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."

most_crates=45
crates=$(cargo tree --locked --no-default-features --edges normal,build --prefix none | cut -d' ' -f1,2 | sort -u)
count=$(wc -l <<<"$crates")
echo "With no features there are $count crates, this one included. The limit is $most_crates."
[ "$count" -le "$most_crates" ]
if grep -E '^(tokio|hyper|clap|cc|cmake) ' <<<"$crates"; then
  echo "The library must not need that." >&2
  exit 1
fi

for features in "" compression; do
  cargo clippy --locked --no-default-features --features "$features" --all-targets -- -D warnings
  RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-default-features --features "$features" --no-deps
  cargo test --locked --no-default-features --features "$features"
done
# Whoever fuzzes a program of their own builds this crate so.
cargo clippy --locked --no-default-features --lib -- -D warnings --cfg fuzzing

# conda-forge has a compiler with both targets, so this works where rustup is missing or offline.
toolchain=$PWD/target/cross/toolchain
[ -x "$toolchain/bin/cargo" ] || micromamba create --yes --quiet --prefix "$toolchain" \
  --override-channels --channel conda-forge \
  rust=1.96.0 rust-std-wasm32-unknown-unknown=1.96.0 rust-std-x86_64-pc-windows-msvc=1.96.0
export PATH="$toolchain/bin:$PATH" CARGO_TARGET_DIR=target/cross RUSTFLAGS="-D warnings"
cargo build --locked --no-default-features --lib --target x86_64-pc-windows-msvc
CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUNNER=$PWD/tests/library/run-wasm.js \
  cargo test --locked --no-default-features --test library --target wasm32-unknown-unknown
