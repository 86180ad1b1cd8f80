"""Starts textslice and other servers on loopback for the other scripts, and stops them again."""

import http.client
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
GIVEN_PORTS: set[int] = set()


def release_binary() -> str:
    """The binary that TEXTSLICE names, or else a fresh release build."""
    if "TEXTSLICE" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--locked", "--quiet"], cwd=PROJECT, check=True)
        os.environ["TEXTSLICE"] = str(PROJECT / "target/release/textslice")
    return os.environ["TEXTSLICE"]


def require(*programs: str) -> str:
    """Stops the script unless all are on PATH. It gives the path of the first."""
    missing = [program for program in programs if not shutil.which(program)]
    if missing:
        raise SystemExit(f"not on PATH: {', '.join(missing)}; install them and run this again")
    return shutil.which(programs[0]) or ""


def free_port() -> int:
    """Never the same one twice, since whoever got it first may not be listening yet."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = int(probe.getsockname()[1])
        if port not in GIVEN_PORTS:
            GIVEN_PORTS.add(port)
            return port


def wait_until(what: str, holds: Callable[[], object]) -> None:
    """Waits for something that must come about, however slow the machine."""
    deadline = time.monotonic() + 60
    while not holds():
        check(time.monotonic() < deadline, f"never happened: {what}")
        time.sleep(0.005)


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def get(self, target: str, headers: Mapping[str, str] | None = None) -> Reply:
        return self.request("GET", target, None, headers or {})

    def post(self, target: str, json: bytes, headers: Mapping[str, str] | None = None) -> Reply:
        return self.request("POST", target, json, {"Content-Type": "application/json", **(headers or {})})

    def request(self, method: str, target: str, body: bytes | None, headers: Mapping[str, str]) -> Reply:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        try:
            connection.request(method, target, body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def peak_mib(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def bytes_read(self) -> int:
        return int(Path(f"/proc/{self.process.pid}/io").read_text().split()[1])

    def metric(self, name: str) -> int:
        return int(self.get("/-/metrics").body.decode().split(f"\ntextslice_{name} ")[1].split()[0])

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))


def wait_for_a_change(ask: Callable[[], Reply], earlier: bytes) -> Reply:
    """The first reply whose body is not `earlier`. A remote text is served from the cache for a while."""
    replies: list[Reply] = []

    def has_changed() -> bool:
        replies.append(ask())
        return replies[-1].body != earlier

    wait_until(f"another answer than {earlier!r}", has_changed)
    return replies[-1]


@contextmanager
def running(
    command: Sequence[str], port: int, log: Path | None = None, variables: Mapping[str, str] | None = None
) -> Iterator[Server]:
    """Runs a command until the block ends, once it listens on `port`."""
    with open(log or os.devnull, "wb") as errors:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, env=variables)

    def is_listening() -> bool:
        check(process.poll() is None, f"this stopped before it listened: {' '.join(command)}")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_until(f"{command[0]} listens", is_listening)
        yield Server(process, port)
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def textslice(
    root: Path | str,
    *flags: str,
    prefix: Sequence[str] = (),
    log: Path | None = None,
    binary: str | None = None,
    variables: Mapping[str, str] | None = None,
) -> Iterator[Server]:
    port = free_port()
    command = [*prefix, binary or release_binary(), "serve", str(root), "--listen", f"127.0.0.1:{port}", *flags]
    with running(command, port, log, variables) as server:
        yield server


@contextmanager
def nginx(http_block: str, port: int, prefix: Sequence[str] = ()) -> Iterator[Server]:
    """One worker, with `http_block` as its configuration. Relative paths in it are temporary."""
    with tempfile.TemporaryDirectory() as folder:
        paths = "".join(f"{kind}_temp_path {kind};" for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"])
        config = Path(folder, "nginx.conf")
        config.write_text(
            f"{'user root;' if os.geteuid() == 0 else ''} daemon off; worker_processes 1; pid nginx.pid;"
            f"events {{ worker_connections 1024; }} http {{ access_log off; {paths}\n{http_block}\n}}"
        )
        with running([*prefix, "nginx", "-p", folder, "-e", "stderr", "-c", str(config)], port) as server:
            yield server


@contextmanager
def shipped_proxy(root: Path, *flags: str, settings: str = "") -> Iterator[tuple[Server, list[Server]]]:
    """nginx with `settings` and config/nginx.conf, and its two replicas. Its logs are `.nginx-*` in `root`."""
    port = free_port()
    flags += ("--public-url", f"http://127.0.0.1:{port}/text/")
    with textslice(root, *flags) as one, textslice(root, *flags) as two:
        config = (PROJECT / "config/nginx.conf").read_text()
        for shipped, here in [
            ("replica1:8080", f"127.0.0.1:{one.port}"),
            ("replica2:8080", f"127.0.0.1:{two.port}"),
            ("listen 8080", f"listen 127.0.0.1:{port}"),
            ("/var/cache/nginx/", ""),
            ("/var/log/nginx/", f"{root}/.nginx-"),
        ]:
            config = config.replace(shipped, here)
        with nginx(settings + config, port) as proxy:
            yield proxy, [one, two]


def check(condition: object, what: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {what}")
