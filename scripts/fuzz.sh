#!/usr/bin/env bash
# Runs each fuzz target for some seconds (default 300). It needs `cargo install cargo-fuzz`.
# The crate has no unsafe code, so it runs without a sanitizer, and so on stable Rust.
set -euo pipefail
cd "$(dirname "$0")/.."

cp fuzz/manifest.toml fuzz/Cargo.toml
cp Cargo.lock fuzz/
for target in $(cargo fuzz list); do
  cargo fuzz run --sanitizer none "$target" -- -max_total_time="${1:-300}" -max_len=2048 -dict=fuzz/words.dict
done
