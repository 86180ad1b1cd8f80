#!/usr/bin/env python3
"""Measures textslice against wc, md5sum, rg, bat, zcat, gztool, lnav, git and nginx in one run, and prints the ratios.

It checks every slice that it times. It needs Linux, two cores, nginx, wrk, rg, batcat, curl, openssl, zstd, xz,
bzip2, gztool, lnav, SeaweedFS and pyftpdlib, and about 12 GiB of free disk and of memory for the page cache
(4 GiB without the `huge` sections).
"""

import argparse
import gzip
import http.client
import os
import random
import re
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from bench_archives import archive, huge_archive, plain_tail
from bench_check import links
from bench_data import GIB, Text, cjk_lines, log_lines
from bench_folders import rotated_link, small_files, week
from bench_logs import filters, followers
from bench_quotes import quotes
from bench_search import patterns
from bench_sources import bucket, compressed, https, remote
from bench_times import huge_times, times
from bench_timing import appended_lines, slow_readers
from bench_tools import (
    RUNS,
    command_time,
    command_time_once,
    compare,
    first_request,
    first_request_once,
    in_turn,
    last_lines,
    median,
    report,
    settled,
    timed_get,
)
from servers import PROJECT, Server, check, free_port, nginx, release_binary, require, textslice

BROWSER_CODINGS = "gzip, deflate, br, zstd"
SERVER_CORE, CLIENT_CORE = ["taskset", "-c", "0"], ["taskset", "-c", "1"]


def at_once(server: Server, readers: int, target: str, expected: str) -> float:
    """Sends a request on each of several connections, and gives the time until the last answer."""
    connections = [http.client.HTTPConnection("127.0.0.1", server.port, timeout=300) for _ in range(readers)]
    for connection in connections:
        connection.connect()
    start = time.perf_counter()
    for connection in connections:
        connection.request("GET", target, headers={"Accept-Encoding": BROWSER_CODINGS})
    bodies = {connection.getresponse().read().decode() for connection in connections}
    taken = time.perf_counter() - start
    for connection in connections:
        connection.close()
    check(bodies == {expected}, f"{target} gave {bodies}")
    return taken


def against_wc(work: str, path: Path, measure: Callable[[], float], target: float) -> None:
    ours, wc = in_turn(measure, partial(command_time_once, "wc", "-l", path))
    compare(work, ours, "`wc -l`", wc, target)


def cold(log: Text, path: Path) -> None:
    query, tail = last_lines(log)
    against_wc("First request, last 50 lines", path, partial(first_request_once, path, query, tail), 0.8)
    by_char = f"char={log.char_count - len(tail)},"
    against_wc("The same by `char=`", path, partial(first_request_once, path, by_char, tail), 0.8)
    with textslice(path.parent) as server:
        timed_get(server, f"/{path.name}?{query}", tail)
        report("Peak memory after it", f"{server.peak_mib():.1f} MiB", "32 MiB", server.peak_mib() / 32, 1)


def charsets(_: Text, log_path: Path) -> None:
    for name, text in [
        ("UTF-8", Text("utf8.log")),
        ("all ASCII", Text("ascii.log", lambda: log_lines("Cologne Malaga"))),
        ("CRLF", Text("crlf.log", ending="\r\n")),
        ("CJK in UTF-8", Text("cjk.txt", cjk_lines)),
        ("windows-1252", Text("1252.log", codec="cp1252")),
        ("UTF-16", Text("utf16.log", codec="utf-16-le")),
    ]:
        path = settled(text.write(log_path.parent))
        whole = first_request(path, *last_lines(text))
        if name != "UTF-8":
            compare(f"First request, last 50 lines, {name}", whole, "`wc -l`", command_time("wc", "-l", path), 2)
        head = first_request(path, "line=0,50", text.between(0, 50))
        compare(f"First request, first 50 lines, {name}", head, "a full pass", whole, 0.05)
        path.unlink()


def requests_per_second(server: Server, request: str) -> float:
    """`request` is a Lua expression. The requests are made beforehand, so wrk is not the limit."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(
            f"local all, n = {{}}, 0 function init() for i = 1, 200000 do all[i] = {request} end end "
            "function request() n = n % #all + 1 return all[n] end"
        )
        script.flush()
        command = [*CLIENT_CORE, "wrk", "-t1", "-c32", "-d3s", "-s", script.name, server.url]
        command += ["-H", f"Accept-Encoding: {BROWSER_CODINGS}"]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    check("Non-2xx" not in output and "Socket errors" not in output, output)
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", output)[0])


def slice_rate(server: Server, text: Text) -> Callable[[], float]:
    rng = random.Random(1)
    for start in [text.line_count - 50, *(rng.randrange(text.line_count - 50) for _ in range(300))]:
        timed_get(server, f"/{text.name}?line={start},{start + 50}", text.between(start, start + 50))
    lines = f"(function(a) return a .. ',' .. a + 50 end)(math.random({text.line_count - 50}))"
    return lambda: requests_per_second(server, f"wrk.format('GET', '/{text.name}?line=' .. {lines})")


def warm(log: Text, path: Path) -> None:
    size, port = path.stat().st_size, free_port()
    length = size * 50 // log.line_count
    config = (
        "sendfile off; open_file_cache max=10; keepalive_requests 100000000;"
        f"server {{ listen 127.0.0.1:{port}; root {path.parent};"
        f"location /sendfile/ {{ sendfile on; alias {path.parent}/; }} }}"
    )
    span = f"(function(a) return a .. '-' .. a + {length - 1} end)(math.random({size - length}))"

    codings = f"['Accept-Encoding'] = '{BROWSER_CODINGS}'"

    def byte_ranges(prefix: str) -> float:
        request = f"wrk.format('GET', '{prefix}/{path.name}', {{ Range = 'bytes=' .. {span}, {codings} }})"
        return requests_per_second(peer, request)

    def speed(url: str) -> float:
        command = [*CLIENT_CORE, "curl", "-sf", "-o", os.devnull, "-w", "%{size_download} %{time_total}", url]
        got, taken = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        check(int(got) == size, f"{url} gave {got} bytes")
        return size / float(taken) / GIB

    with textslice(path.parent, prefix=SERVER_CORE) as server, nginx(config, port, SERVER_CORE) as peer:
        for name, prefix in [("nginx", ""), ("nginx with sendfile", "/sendfile")]:
            ours, theirs = in_turn(slice_rate(server, log), partial(byte_ranges, prefix))
            rates = f"{ours:,.0f}/s", f"{name}, {theirs:,.0f}/s"
            report("Random 50-line slices", *rates, ours / theirs, 0.65, at_least=True)
        whole = f"{server.url}/{path.name}?line=0,"
        check(subprocess.run(f"curl -s '{whole}' | cmp -s - '{path}'", shell=True).returncode == 0, "the stream")
        ours, theirs = in_turn(lambda: speed(whole), lambda: speed(f"{peer.url}/{path.name}"))
        report("Streaming 1 GiB", f"{ours:.1f} GiB/s", f"nginx, {theirs:.1f} GiB/s", ours / theirs, 0.7, at_least=True)


def digest(log: Text, path: Path) -> None:
    md5 = subprocess.run(["md5sum", path], capture_output=True, text=True, check=True).stdout.split()[0]
    query, line = f"line=0,1;md5={md5}", log.between(0, 1)
    first = first_request(path, query, line)
    compare("First `md5` check", first, "`md5sum`", command_time("md5sum", path), 1.15)
    with textslice(path.parent) as server:
        server.get(f"/{path.name}?{query}")
        compare(
            "Later ones", median(lambda: timed_get(server, f"/{path.name}?{query}", line)), "the first", first, 0.01
        )


def search(log: Text, path: Path) -> None:
    needle, line = f"{log.batches - 1:06}.19999 ", log.between(log.line_count - 1, log.line_count)
    with textslice(path.parent) as server:
        server.get(f"/{path.name}?tail=1")
        ours = median(lambda: timed_get(server, f"/{path.name}?find={needle.replace(' ', '%20')}", line))
    compare("Literal search, indexed", ours, "`rg -n`", command_time("rg", "-nF", needle, path), 1.5)


def append(log: Text, path: Path) -> None:
    size = path.stat().st_size

    def again(readers: int) -> float:
        """The time until the last of the readers has the new line."""
        with path.open("a") as file:
            file.write("one more line\n")
        return at_once(server, readers, f"/{path.name}?tail=1", "one more line\n")

    with textslice(path.parent) as server:
        whole = timed_get(server, f"/{path.name}?{last_lines(log)[0]}", last_lines(log)[1])
        compare("The end again, after an append", median(partial(again, 1)), "a full pass", whole, 0.05)
        compare("The same for 8 readers at once", median(partial(again, 8)), "a full pass", whole, 0.05)
    os.truncate(path, size)


def live(_: Text, path: Path) -> None:
    size = path.stat().st_size

    def first(readers: int) -> float:
        with textslice(path.parent) as server:
            taken = at_once(server, readers, f"/{path.name}?tail=1", "one more line\n")
            costs.append(server.bytes_read() / size)
            peaks.append(server.peak_mib())
        return taken

    def grow() -> None:
        with path.open("ab", buffering=0) as file:
            while file.write(b"one more line\n") and not done.wait(0.002):
                pass

    costs: list[float] = []
    peaks: list[float] = []
    done = threading.Event()
    writer = threading.Thread(target=grow)
    writer.start()
    try:
        against_wc("First request of 8 readers at once, while the log grows", path, partial(first, 8), 0.9)
    finally:
        done.set()
        writer.join()
    os.truncate(path, size)
    report("Bytes read for them", f"{max(costs) * size / GIB:.2f} GiB", "the log", max(costs), 1.1)
    report("Peak memory after them", f"{max(peaks):.1f} MiB", "32 MiB", max(peaks) / 32, 1)


def listing(_: Text, path: Path) -> None:
    def page_through(folder: str, count: int) -> float:
        with textslice(path.parent) as server:
            names, query, start = 0, "", time.perf_counter()
            while True:
                reply = server.get(f"/{folder}/{query}")
                names += reply.body.count(b"\n")
                if "Link" not in reply.headers:
                    break
                query = reply.headers["Link"][1:].split(">")[0]
            check(names == count, f"{names} of {count} names were listed")
            return time.perf_counter() - start

    times = []
    for count in [20_000, 200_000]:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            for number in range(count):
                Path(folder, f"build-{number}.log").touch()
            times.append(median(partial(page_through, Path(folder).name, count)))
    compare("Paging through 200,000 names", times[1], "20,000 names", times[0], 13)


def passages(log: Text, log_path: Path) -> None:
    def alternating() -> list[str]:
        return [f"@@@@@@.{n:05} job done\n" if n % 2 else "heartbeat ok\n" for n in range(20_000)]

    for name, text in [
        ("the log", Text("moved.log")),
        ("every other line its twin", Text("twins.log", alternating)),
        ("all lines its twins", Text("same.log", lambda: ["ok\n"] * 20_000)),
    ]:
        path = text.write(log_path.parent)
        with path.open("a") as file:
            file.write("the last line\n")
        start = text.line_count - 2
        with textslice(path.parent) as server:
            link = server.get(f"/{path.name}?line={start},{start + 1}&pin=passage").headers["Text-Fragment"]
        # Joining the first two lines moves all the others up by one.
        with path.open("r+b") as binary:
            binary.seek(len(text.between(0, 1)) - 1)
            binary.write(b" ")
        moved = partial(first_request_once, settled(path), link, text.between(start, start + 1))
        against_wc(f"First request for a moved passage, {name}", path, moved, 10)
        path.unlink()


def edited(log: Text, log_path: Path) -> None:
    path = Text("edited.log").write(log_path.parent)
    start, end = log.line_count - 10, log.line_count - 5
    with textslice(path.parent) as server:
        link = server.get(f"/{path.name}?line={start},{end}&pin=passage").headers["Text-Fragment"] + "&edited=show"
    with path.open("r+b") as file:
        file.seek(-len(log.between(start + 2, log.line_count).encode()), os.SEEK_END)
        file.write(b"EDIT")
    present = log.between(start, start + 2) + "EDIT" + log.between(start + 2, end)[4:]
    first = partial(first_request_once, settled(path), link, present)
    against_wc("First request for an edited passage", path, first, 10)
    with textslice(path.parent) as server:
        ask = partial(timed_get, server, f"/{path.name}?{link}", present)
        whole = ask()
        compare("The same passage again", median(ask), "the first", whole, 0.01)
        report("Peak memory after them", f"{server.peak_mib():.1f} MiB", "32 MiB", server.peak_mib() / 32, 1)
    path.unlink()


def colours(_: Text, log_path: Path) -> None:
    """The sources are this project's own, joined and repeated up to 5,000 lines."""

    def embed(server: Server, name: str, language: str = "") -> float:
        start = time.perf_counter()
        reply = server.get(f"/{name}?L4951-L5000&format=embed&lang={language}", {"Accept-Encoding": "gzip"})
        taken = time.perf_counter() - start
        page = gzip.decompress(reply.body).decode()
        check(page.count('<span class="text">') == 50 and ('"hl-' in page) == (language != "none"), page)
        return taken

    def first(name: str) -> float:
        with textslice(log_path.parent) as server:
            return embed(server, name)

    def again(server: Server, name: str, language: str) -> float:
        return statistics.median(embed(server, name, language) for _ in range(100))

    for language, pattern in [("Rust", "src/**/*.rs"), ("Python", "scripts/*.py"), ("JavaScript", "static/*.js")]:
        lines = [line for source in sorted(PROJECT.glob(pattern)) for line in source.read_text().splitlines(True)]
        path = log_path.with_name("source" + Path(pattern).suffix)
        path.write_text("".join(islice(cycle(lines), 5000)))
        bat = ["batcat", "--no-config", "--color=always", "--plain", "--line-range=4951:5000", str(settled(path))]
        ours, theirs = in_turn(partial(first, path.name), partial(command_time_once, *bat))
        compare(f"First embed of the last 50 of 5,000 lines, {language}", ours, "`bat`", theirs, 1.5)
        with textslice(path.parent) as server:
            ours, plain = in_turn(partial(again, server, path.name, ""), partial(again, server, path.name, "none"))
        compare("The same embed again", ours, "`lang=none`", plain, 2)


def huge(log: Text, path: Path) -> None:
    text = Text("huge.log", size=10 * GIB)
    big = settled(text.write(path.parent))
    against_wc("10 GiB: first request", big, partial(first_request_once, big, *last_lines(text)), 0.8)
    with textslice(path.parent, prefix=SERVER_CORE) as server:
        rate = slice_rate(server, text)
        time.sleep(1)
        index = int(re.findall(rb"\ntextslice_index_bytes (\d+)", server.get("/-/metrics").body)[0])
        report("10 GiB: index", f"{index / 2**20:.1f} MiB", "0.2% of the file", index / (0.002 * 10 * GIB), 1)
        ours, theirs = in_turn(rate, slice_rate(server, log))
    report("10 GiB: random slices", f"{ours:,.0f}/s", f"1 GiB, {theirs:,.0f}/s", ours / theirs, 0.9, at_least=True)
    big.unlink()


def main() -> None:
    in_order = [cold, charsets, warm, digest, search, append, live, passages, edited, colours, listing]
    in_order += [filters, patterns, quotes, followers, compressed, archive, plain_tail, remote, https]
    in_order += [appended_lines, slow_readers, bucket, links, rotated_link, week, small_files, times]
    in_order += [huge, huge_archive, huge_times]
    sections = {section.__name__: section for section in in_order}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(sections)} (default: all)")
    parser.add_argument("--folder", help="where to put the texts for the run (default: the temporary folder)")
    arguments = parser.parse_args()
    check(set(arguments.sections) <= set(sections), f"the sections are {', '.join(sections)}")
    require("nginx", "wrk", "rg", "batcat", "curl", "taskset", "zstd", "xz", "bzip2", "git", "openssl")
    release_binary()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        log = Text("big.log")
        path = settled(log.write(Path(folder)))
        print(f"The log has {log.line_count:,} lines. Each figure is the median of {RUNS} runs.\n")
        print("| Work | textslice | Baseline | Ratio | Target |\n|---|---|---|---|---|")
        for name in arguments.sections or sections:
            sections[name](log, path)


if __name__ == "__main__":
    main()
