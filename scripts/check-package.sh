#!/usr/bin/env bash
# Checks what scripts/package wrote, without installing it. It needs lintian, man and systemd-analyze.
set -euo pipefail
cd "$(dirname "$0")/../target/dist"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
fail() { echo "FAILED: $*" >&2; exit 1; }

sha256sum --check --quiet SHA256SUMS
lintian --allow-root --fail-on error,warning,pedantic --pedantic ./*.deb

# systemd-analyze looks for the unit's program, and for the units that every service depends on, under the root.
dpkg-deb --extract ./*.deb "$work/root"
cp -an /lib/systemd/system/*.{target,slice,socket} "$work/root/lib/systemd/system/"
complaints=$(systemd-analyze verify --root "$work/root" --man=no --recursive-errors=no textslice.service 2>&1) || fail "$complaints"
[ -z "$complaints" ] || fail "$complaints"
# Its scale runs from 0 to 100, for a service with no protection.
systemd-analyze security --offline=yes --threshold=15 "$work/root/lib/systemd/system/textslice.service" | tail -1

mkdir "$work/prefix"
tar -C "$work/prefix" --strip-components=1 -xf ./*.tar.gz
cmp "$work/prefix/bin/textslice" "$work/root/usr/bin/textslice"
cd "$work"
[ "$(printf 'one\ntwo\n' | prefix/bin/textslice get -- '-#L2')" = two ] || fail "the binary gives no slice"
man -M prefix/share/man textslice-serve >page
grep -q -- --token-file page || fail "the manual page of serve"
grep -q '^## .*\btokio v' prefix/share/doc/textslice/LICENSES-THIRD-PARTY.md || fail "the libraries' licences"
echo "The packages are in order."
