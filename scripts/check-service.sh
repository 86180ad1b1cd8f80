#!/usr/bin/env bash
# Installs, runs, upgrades and purges the Debian package in target/dist/, in a new Debian 12 with its own systemd and
# no network. It needs root, debootstrap and systemd-nspawn. This machine's own packages are not touched.
set -euo pipefail
fail() { echo "FAILED: $*" >&2; exit 1; }

# Runs a command until it succeeds, for a minute at most.
eventually() {
  for _ in {1..300}; do
    if "$@"; then return; fi
    sleep 0.2
  done
  fail "never true: $*"
}

ask() { curl -sf -m 60 -u ":$(cat /etc/textslice/token)" "${@:2}" "http://localhost:8080/$1"; }
status() { ask "$@" -o /dev/null -w '%{http_code}' || true; }
process() { systemctl show --value -p MainPID textslice; }
start() { systemctl "$@" textslice && eventually textslice health 2>/dev/null; }
order() { printf '2026-03-01T10:00:00Z order %s shipped\n' "$@"; }

installing() {
  dpkg --install /check/first.deb
  [ "$(systemctl is-enabled textslice)" = disabled ] || fail "it is enabled on installation"
  [ "$(process)" = 0 ] || fail "it is started on installation"
  [ "$(stat -c '%a %U %G %s' /etc/textslice/token)" = "640 root textslice 65" ] || fail "the token"
  start enable --now
  [ "$(stat -c %U "/proc/$(process)")" = textslice ] || fail "it does not run as its user"
  if nsenter --target "$(process)" --mount touch /var/log/written 2>/dev/null; then fail "it can write in /var/log"; fi
}

serving() {
  # It is large enough for its index to be saved, once it is gzipped.
  install -m 640 -g adm <(order {1..500000}) /var/log/app.log
  install -m 600 <(order 1) /var/log/secret.log
  install -m 644 <(echo 'fn main() {}') /var/log/main.rs
  [ "$(ask 'app.log?L2')" = "$(order 2)" ] || fail "a slice"
  [ "$(curl -s -o /dev/null -w '%{http_code}' localhost:8080/app.log)" = 401 ] || fail "it asks for no token"
  [ "$(status secret.log)" = 403 ] || fail "a log that only root may read"
  [ "$(status '?url=http://localhost:1/')" = 403 ] || fail "it fetches"
  [ "$(ask 'app.log?during=2026-03-01&tz=Europe/Berlin&count=1')" = 500000 ] || fail "a span of time"
  [[ $(ask 'main.rs?format=html') == *'>fn</span>'* ]] || fail "colours, which take a child process"
  order 7 | xz >/var/log/old.log.xz
  [ "$(ask 'old.log.xz?L1')" = "$(order 7)" ] || fail "xz, which takes a temporary file"

  link=$(ask 'app.log?L400000&pin=passage' -o /dev/null -w '%header{text-fragment}')
  ask 'app.log?tail=1&follow=1' --no-buffer >/check/followed &
  eventually grep -qs 'order 500000 ' /check/followed
  printf '%s\n' '/var/log/app.log {' 'rotate 1' compress 'create 640 root adm' '}' >/check/rotation
  logrotate --force /check/rotation
  order 500001 >>/var/log/app.log
  eventually grep -q 'order 500001 ' /check/followed
  [ "$(ask "app.log?$link")" = "$(order 400000)" ] || fail "a link into a rotated log"
  [ "$(ask 'app.log.1.gz?tail=1')" = "$(order 500000)" ] || fail "the end of a gzipped log"
}

upgrading() {
  local token before
  token=$(cat /etc/textslice/token) before=$(process)
  echo 'log-level = "debug"' >>/etc/textslice/textslice.toml
  dpkg --install /check/second.deb
  eventually textslice health 2>/dev/null
  [ "$(process)" != "$before" ] || fail "an upgrade does not restart it"
  [ "$(systemctl is-enabled textslice)" = enabled ] || fail "an upgrade disables it"
  [ "$(cat /etc/textslice/token)" = "$token" ] || fail "an upgrade changes the token"
  grep -q debug /etc/textslice/textslice.toml || fail "an upgrade loses a setting"
  [ "$(ask "app.log?$link")" = "$(order 400000)" ] || fail "a link after an upgrade"
  [ -n "$(ls -A /var/cache/textslice)" ] || fail "no index was saved"

  systemctl stop textslice
  dpkg --install /check/second.deb
  [ "$(process)" = 0 ] || fail "an upgrade starts it"
}

removing() {
  start start
  dpkg --remove textslice
  [ "$(process)" = 0 ] || fail "it runs after its removal"
  [ -s /etc/textslice/token ] || fail "a removal deletes the token"
  dpkg --purge textslice
  left=$(find /etc /usr /var/cache /var/lib -name '*textslice*')
  [ -z "$left" ] || fail "a purge leaves $left"
}

# The new system runs this same script, as a service.
if [ "${1:-}" = --inside ]; then
  installing
  serving
  upgrading
  removing
  touch /check/passed
  exit
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# This is to be a root folder, which its services must be able to enter.
chmod 755 "$work"
debootstrap --variant=minbase --include=adduser,curl,dbus,logrotate,systemd,xz-utils bookworm "$work" >/dev/null
mkdir "$work/check"
cp "$0" "$work/check/run"
cp "$(dirname "$0")"/../target/dist/*.deb "$work/check/first.deb"
dpkg-deb --raw-extract "$work/check/first.deb" "$work/check/second"
sed -i 's/^Version: .*/&+1/' "$work/check/second/DEBIAN/control"
dpkg-deb -Znone --build "$work/check/second" >/dev/null
cat >"$work/etc/systemd/system/check.service" <<'END'
[Unit]
After=multi-user.target
Requires=multi-user.target
SuccessAction=exit-force
FailureAction=exit-force
[Service]
Type=oneshot
ExecStart=/check/run --inside
StandardOutput=file:/check/log
END
timeout 300 systemd-nspawn --quiet --directory "$work" --private-network --register=no --keep-unit --console=passive \
  --boot systemd.unit=check.service >"$work/check/console" 2>&1 || true
[ -e "$work/check/passed" ] || fail "$(tail -n 20 "$work/check/console" "$work/check/log")"
echo "The package installs, serves /var/log under systemd, upgrades and purges."
