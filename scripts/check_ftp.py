#!/usr/bin/env python3
"""Checks `ftp://` URLs with pyftpdlib on loopback."""

import lzma
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import quote

from servers import Reply, Server, check, free_port, release_binary, running, textslice, wait_for_a_change

LINES = [f"línea {number}\r\n" for number in range(500_000)]


@contextmanager
def ftp(root: Path, log: Path, *flags: str) -> Iterator[tuple[str, Server]]:
    """An FTP server's address, and a textslice that may fetch from it."""
    port = free_port()
    command = [sys.executable, "-m", "pyftpdlib", "-i", "127.0.0.1", "-p", str(port), "-d", str(root), *flags]
    with running(command, port, log), textslice(root, "--allow-private", f"127.0.0.1:{port}") as server:
        yield f"127.0.0.1:{port}", server


def fetch(server: Server, url: str, query: str = "") -> Reply:
    return server.get(f"/?url={quote(url, safe='')}&{query}")


def anonymous(root: Path, log: Path) -> None:
    text = "".join(LINES[:30])
    # A CRLF counts as one character.
    (root / "text.txt").write_bytes(text.ljust(9876 + 30, "é").encode())
    (root / "dépôt").mkdir()
    (root / "dépôt/a b.xz").write_bytes(lzma.compress(text.encode()))
    (root / "app.log").write_bytes("".join(LINES).encode())
    with ftp(root, log) as (address, server):
        reply = fetch(server, f"ftp://{address}/text.txt#line=10,20;length=9876,UTF-8")
        answer = reply.body.decode(), reply.headers["Text-Integrity"]
        check(answer == ("".join(LINES[10:20]), "verified"), f"the RFC's last example gave {answer}")
        check(fetch(server, f"ftp://{address}/dépôt/a b.xz#L2").body.decode() == LINES[1], "an odd name")
        check(fetch(server, f"ftp://{address}/missing").status == 404, "a missing file")
        output = subprocess.check_output([release_binary(), "get", f"ftp://{address}/app.log#L7"])
        check(output.decode() == LINES[6], "get")

        ask = partial(fetch, server, f"ftp://{address}/app.log", "tail=1")
        reply = ask()
        check(reply.body.decode() == LINES[-1], "the end of the log")
        for mode, fragment in [("a", "line=500000,500001"), ("w", "line=0,1")]:
            with (root / "app.log").open(mode) as file:
                file.write(f"{fragment}\n")
            reply = wait_for_a_change(ask, reply.body)
            check(reply.body.decode().strip() == reply.headers["Text-Fragment"] == fragment, f"{reply}")
    sizes = [int(line.split("bytes=")[1].split()[0]) for line in log.read_text().splitlines() if "bytes=" in line]
    check(sizes[-2] < 20_000, f"the transfers were of {sizes} bytes")
    print(f"anonymous FTP: the RFC's last example, and a log whose append cost {sizes[-2]:,} bytes")


def with_a_login(root: Path, log: Path) -> None:
    with ftp(root, log, "-u", "ann", "-P", "p@ss word") as (address, server):
        check(fetch(server, f"ftp://ann:p%40ss%20word@{address}/text.txt#L1").body.decode() == LINES[0], "a login")
        reply = fetch(server, f"ftp://ann:wrong@{address}/text.txt#L1")
        check(reply.status == 502 and b"refused the login" in reply.body, f"a wrong password gave {reply}")
    print("FTP with a login: the right password, and a wrong one")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "root")
        root.mkdir()
        anonymous(root, Path(folder, "log"))
        with_a_login(root, Path(folder, "log"))


if __name__ == "__main__":
    main()
