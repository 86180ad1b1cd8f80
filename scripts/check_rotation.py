#!/usr/bin/env python3
"""Runs the real logrotate, in each of its styles, under links, searches and followers.

First it rotates logs that links were made into, and counts how many are followed. With REAL_LOGS, a folder, those
are the `*.log` files in it. Then it rotates every second, under a writer of numbered lines and several readers. The
argument is the seconds for that.
"""

import bz2
import gzip
import http.client
import json
import os
import random
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from bench_data import western
from servers import Server, check, require, textslice, wait_until

DATED = "dateext\ndateformat -%Y%m%d-%s"
STYLES = {
    "create": "create",
    "compress": "create\ncompress",
    "delaycompress": "create\ncompress\ndelaycompress",
    "nocreate": "nocreate",
    "copytruncate": "copytruncate",
    "copytruncate-compress": "copytruncate\ncompress",
    "renamecopy": "create\nrenamecopy",
    "dateext": f"create\ncompress\ndelaycompress\n{DATED}",
    "extension": "create\ncompress\nextension .log",
    "bzip2": "create\ncompress\ncompresscmd /bin/bzip2\ncompressext .bz2",
}
DAYS = 3
LINKS_A_DAY = 8


def rotate(folder: Path) -> None:
    """Rotates the logs in a folder, whose name is its style. Nothing ages out."""
    config = folder / ".logrotate"
    logs = " ".join(str(log) for log in folder.glob("*.log") if not re.search(r"\.\d+\.log$", log.name))
    config.write_text(f"{logs or folder / 'app.log'} {{\nrotate 999\nmissingok\n{STYLES[folder.name]}\n}}\n")
    config.chmod(0o600)
    subprocess.run(["logrotate", "--force", "--state", folder / ".state", config], check=True)


def samples() -> dict[str, list[bytes]]:
    """The lines of each log."""
    if folder := os.environ.get("REAL_LOGS"):
        return {log.name: log.read_bytes().splitlines(keepends=True) for log in sorted(Path(folder).glob("*.log"))}
    return {"made-up.log": [line.replace("@@@@@@", "10:15").encode() for line in western()[:3000]]}


def follow_links(server: Server, folder: Path) -> tuple[int, int, int]:
    """Writes a part of each log every day, and links into it. It gives the links made, followed, and wrong."""
    rng, links = random.Random(5147), []
    for day in range(DAYS):
        for name, lines in samples().items():
            part = lines[day * len(lines) // DAYS : (day + 1) * len(lines) // DAYS]
            for start in sorted(rng.sample(range(len(part) - 6), LINKS_A_DAY)):
                # Some links are made at the very end of a log, which then goes on.
                end = start + rng.randint(1, 5)
                (folder / name).write_bytes(b"".join(part[: end + rng.choice([0, 0, 3, 999])]))
                pinned = server.get(f"/{folder.name}/{name}?line={start},{end}&pin=passage&format=raw&eol=lf")
                links.append((name, pinned.headers["Text-Fragment"], pinned.body, b"".join(part)))
            (folder / name).write_bytes(b"".join(part))
        second = int(time.time())
        rotate(folder)
        wait_until("a new name for a dated file", lambda: folder.name != "dateext" or int(time.time()) > second + 1)  # noqa: B023
    followed = wrong = 0
    for name, fragment, passage, whole in links:
        reply = server.get(f"/{folder.name}/{name}?{fragment}&format=raw&eol=lf")
        if reply.status == 200:
            is_right = reply.body == passage and server.get(reply.headers["Text-Location"]).body == whole
            followed, wrong = followed + is_right, wrong + (not is_right)
    return len(links), followed, wrong


def line_of(number: int) -> bytes:
    """Every tenth is the same error, so that only its surroundings tell it from the others."""
    message = "ERROR the bank did not answer" if number % 10 == 0 else "INFO an order was shipped " + "." * 60
    return f"2026-03-01T10:{number // 60 % 60:02}:{number % 60:02}Z #{number} {message}\n".encode()


def numbers_in(output: bytes | bytearray) -> list[int]:
    return [int(number) for number in re.findall(rb" #(\d+) ", output)]


class Trial:
    """One style under a writer and its readers. What they saw is judged at the end, by what is then on disk."""

    def __init__(self, server: Server, folder: Path, seconds: float) -> None:
        self.server, self.folder, self.url = server, folder, f"/{folder.name}/"
        self.deadline = time.monotonic() + seconds
        self.written = 0
        self.has_stopped = threading.Event()
        self.searches: list[tuple[int, list[int] | None]] = []
        self.links: list[tuple[str, bytes]] = []
        self.failed_links: list[bytes] = []
        self.followed = bytearray()
        (folder / "app.log").write_bytes(line_of(0))

    def is_running(self) -> bool:
        return time.monotonic() < self.deadline

    def write(self) -> None:
        """It leaves the making of a new file to logrotate, if that is the style."""
        creates = os.O_CREAT if self.folder.name == "nocreate" else 0
        while not self.has_stopped.is_set():
            with suppress(FileNotFoundError):
                with open(os.open(self.folder / "app.log", os.O_WRONLY | os.O_APPEND | creates), "ab", 0) as log:
                    log.write(b"".join(map(line_of, range(self.written + 1, self.written + 11))))
                self.written += 10
            time.sleep(0.01)

    def rotate(self) -> None:
        try:
            while self.is_running():
                time.sleep(1)
                rotate(self.folder)
        finally:
            self.has_stopped.set()

    def search(self, limit: str) -> None:
        while self.is_running():
            before = self.written
            self.searches.append((before, self.all_pages(f"?find=%23&limit={limit}")))
            time.sleep(0.05)

    def all_pages(self, query: str) -> list[int] | None:
        """None if an answer says that it is incomplete."""
        numbers: list[int] = []
        while query:
            try:
                reply = self.server.get(self.url + query)
            except http.client.IncompleteRead:
                return None
            check(reply.status == 200, f"{self.url}: {reply.body!r:.300}")
            if "Text-Notice" in reply.headers:
                return None
            numbers += numbers_in(reply.body)
            query = reply.headers.get("Link", "").split(">")[0][1:]
        return numbers

    def link(self) -> None:
        rng = random.Random(1)
        while self.is_running():
            pinned = self.server.get(f"{self.url}app.log?tail={rng.randint(1, 3)}&pin=passage")
            if pinned.status == 200 and pinned.body:
                self.links.append((pinned.headers["Text-Fragment"], pinned.body))
            for fragment, passage in self.links[-3:] + rng.sample(self.links, min(2, len(self.links))):
                self.open_link(fragment, passage)
            time.sleep(0.05)

    def open_link(self, fragment: str, passage: bytes) -> None:
        reply = self.server.get(f"{self.url}app.log?{fragment}")
        check(reply.status in (404, 412) or reply.body == passage, f"{self.url}: a link gave {reply.body!r}")
        if reply.status != 200:
            self.failed_links.append(passage)

    def follow(self, connection: http.client.HTTPConnection) -> None:
        response = connection.getresponse()
        try:
            while chunk := response.read1():
                self.followed += chunk
        except http.client.IncompleteRead:
            check(self.has_stopped.is_set(), f"{self.url}: the follower was cut off")

    def on_disk(self) -> set[int]:
        """Lines are lost by logrotate itself, between a copy and the truncation or the deletion after it."""
        unpack: dict[str, Callable[[bytes], bytes]] = {".gz": gzip.decompress, ".bz2": bz2.decompress}
        texts = [unpack.get(file.suffix, bytes)(file.read_bytes()) for file in self.folder.glob("app*")]
        return set(numbers_in(b"".join(texts)))

    def run(self) -> str:
        connection = http.client.HTTPConnection("127.0.0.1", self.server.port, timeout=60)
        connection.request("GET", f"{self.url}app.log?follow=1&line=0,")
        assert connection.sock
        with ThreadPoolExecutor(6) as pool, connection.sock.dup() as wire:
            follower = pool.submit(self.follow, connection)
            try:
                wait_until("the follower has begun", lambda: self.followed)
                work = [pool.submit(task) for task in [self.write, self.rotate, self.link]]
                for task in work + [pool.submit(self.search, limit) for limit in ["all", "500"]]:
                    task.result()
                with (self.folder / "app.log").open("ab") as log:
                    log.write(line_of(self.written + 1))
                wait_until("the follower has the last line", lambda: line_of(self.written + 1) in self.followed)
            finally:
                wire.shutdown(socket.SHUT_RDWR)
            follower.result()
        return self.judge()

    def judge(self) -> str:
        kept = self.on_disk()
        for before, numbers in [*self.searches, (self.written, numbers_in(self.followed))]:
            if numbers is None:
                check(len(kept) <= self.written + 1, f"{self.url}: a search gave up, though logrotate lost no line")
                continue
            lost = sorted({number for number in kept if number <= before} - set(numbers))
            who = f"{self.url}: {'a follower' if before == self.written else 'a search'}"
            check(not lost, f"{who} lost {len(lost)} lines, from {lost[:3]} on, of {before}")
            check(numbers == sorted(set(numbers)), f"{who} has lines twice, or out of order")
        for passage in self.failed_links:
            check(not kept.issuperset(numbers_in(passage)), f"{self.url}: a link to {passage!r} was lost")
        alive = [link for link in self.links if kept.issuperset(numbers_in(link[1]))]
        batch = [{"type": "FragmentSelector", "value": fragment} for fragment, _ in alive]
        results = json.loads(self.server.post(f"{self.url}app.log", json.dumps(batch).encode()).body)["results"]
        check([result.get("text") for result in results] == [text.decode() for _, text in alive], f"{self.url}: batch")
        incomplete = sum(numbers is None for _, numbers in self.searches)
        searches = f"{len(self.searches)} searches, of which {incomplete} said that they were incomplete"
        return f"{self.folder.name}: {len(kept)} of {self.written + 2} lines kept, {len(self.links)} links, {searches}"


def main() -> None:
    require("logrotate", "bzip2")
    seconds = float(sys.argv[1]) if sys.argv[1:] else 4
    with tempfile.TemporaryDirectory() as root, textslice(root, "--cache-size", "0") as server:
        for style in STYLES:
            Path(root, style).mkdir(mode=0o755)
            made, followed, wrong = follow_links(server, Path(root, style))
            print(f"{style}: of {made} links, {followed} were followed and {wrong} wrong", flush=True)
            check(followed >= 0.99 * made and not wrong, f"links, with {style}")
    with tempfile.TemporaryDirectory() as root, textslice(root, "--cache-size", "0") as server:
        for style in STYLES:
            Path(root, style).mkdir(mode=0o755)
            print(Trial(server, Path(root, style), seconds).run(), flush=True)


if __name__ == "__main__":
    main()
