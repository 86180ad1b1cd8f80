"""The benchmark's sections for filtering a log and following one."""

import asyncio
import os
import resource
import statistics
import subprocess
import time
from functools import partial
from pathlib import Path

from bench_data import Text
from bench_tools import command_time_once, compare, in_turn, last_lines, ms, report, timed_get
from servers import Server, check, textslice

FOLLOWERS, LINES_A_SECOND, SECONDS = 1000, 100, 10


def filters(log: Text, path: Path) -> None:
    # One line in a hundred has a number that ends in 42, and a few more have such an id.
    needle, query = "42 ", "find=42%20"
    expected = subprocess.run(["rg", "-nF", needle, path], capture_output=True, check=True).stdout
    share = expected.count(b"\n") / log.line_count

    def fetch(target: str, body: bytes) -> float:
        """From a newly started server that has counted the log, since a count of matches is kept."""
        with textslice(path.parent) as server:
            server.get(f"/{path.name}?tail=1")
            url, times = f"{server.url}/{path.name}?{query}&{target}", "%{stderr}%{time_total}"
            done = subprocess.run(["curl", "-sf", "-w", times, url], capture_output=True, check=True)
            check(done.stdout == body, f"{target} differs from rg")
            peaks.append(server.peak_mib())
        return float(done.stderr)

    peaks: list[float] = []
    for work, target, flags, body in [
        ("`count=1`, indexed", "count=1", "-cF", b"%d\n" % expected.count(b"\n")),
        (f"`limit=all` with numbers, indexed, {share:.1%} of the lines", "limit=all&numbers=1", "-nF", expected),
    ]:
        ours, theirs = in_turn(partial(fetch, target, body), partial(command_time_once, "rg", flags, needle, path))
        compare(work, ours, f"`rg {flags}`", theirs, 2)
    report("Peak memory after them", f"{max(peaks):.1f} MiB", "32 MiB", max(peaks) / 32, 1)

    with textslice(path.parent) as server:
        url, times = f"{server.url}/{path.name}?{query}&limit=all", "%{time_total}"
        start = time.perf_counter()
        with subprocess.Popen(
            ["curl", "-sfN", "-w", "%{stderr}" + times, url], stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as curl:
            check(curl.stdout and curl.stdout.readline(), "no first line")
            first = time.perf_counter() - start
            whole = float(curl.communicate()[1])
    compare("The first of those lines, with no index", first, "all of them", whole, 0.2)


async def follow(server: Server, name: str, delays: list[float], ready: asyncio.Semaphore) -> None:
    """Each line holds its number and the time at which it was written. HTTP/1.0 spares the parsing of chunks."""
    reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
    writer.write(f"GET /{name}?follow=1&tail=0 HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n".encode())
    check(b" 200 " in await reader.readuntil(b"\r\n\r\n"), "a follower was refused")
    ready.release()
    got, rest = 0, b""
    while got < LINES_A_SECOND * SECONDS:
        *lines, rest = (rest + await asyncio.wait_for(reader.read(65536), 10)).split(b"\n")
        check(not reader.at_eof(), "a follower was cut off")
        if lines:
            numbers = [int(line.split()[0]) for line in (lines[0], lines[-1])]
            check(numbers == [got, got + len(lines) - 1], "a line was lost or repeated")
            delays.append(time.monotonic() - float(lines[0].split()[1]))
            got += len(lines)
    writer.close()


def followers(log: Text, path: Path) -> None:
    def write_lines() -> None:
        start = time.monotonic()
        with path.open("a", buffering=1) as file:
            for number in range(LINES_A_SECOND * SECONDS):
                time.sleep(max(0, start + number / LINES_A_SECOND - time.monotonic()))
                file.write(f"{number} {time.monotonic()} GET /api/items id=4f642869e1c0 739ms city=Leeds\n")

    def slice_times() -> list[float]:
        times = []
        for start in range(0, 100_000, 1000):
            # curl keeps its own time, which this process is too busy to.
            url = f"{server.url}/{path.name}?line={start},{start + 50}"
            command = ["curl", "-sf", "-w", "%{stderr}%{time_total}", url]
            done = subprocess.run(command, capture_output=True, text=True, check=True)
            check(done.stdout == log.between(start, start + 50), "a slice is wrong")
            times.append(float(done.stderr))
            time.sleep(SECONDS / 150)
        return times

    async def run() -> list[float]:
        ready = asyncio.Semaphore(0)
        tasks = [asyncio.create_task(follow(server, path.name, delays, ready)) for _ in range(FOLLOWERS)]
        for _ in tasks:
            await asyncio.wait_for(ready.acquire(), 30)
        times, _, _ = await asyncio.gather(
            asyncio.to_thread(slice_times), asyncio.to_thread(write_lines), asyncio.gather(*tasks)
        )
        return times

    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    size, delays = path.stat().st_size, list[float]()
    with textslice(path.parent) as server:
        timed_get(server, f"/{path.name}?tail=50", last_lines(log)[1])
        alone = statistics.median(slice_times())
        beside = statistics.median(asyncio.run(run()))
        peak = server.peak_mib()
    os.truncate(path, size)
    work = f"The longest wait for a line, of {FOLLOWERS:,} followers of {LINES_A_SECOND} lines a second"
    report(work, ms(max(delays)), "1 s", max(delays), 1)
    report("Peak memory after them", f"{peak:.1f} MiB", "128 MiB", peak / 128, 1)
    compare("A 50-line slice meanwhile", beside, "with no followers", alone, 3)
