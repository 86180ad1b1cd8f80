"""Ways in which ordinary requests could use up a server's descriptors, memory, disk or time.

Each takes an empty folder, fails if the server does not hold up, and gives a line with what it measured.
"""

import bz2
import gzip
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from load_rotation import a_log_that_rotates
from servers import Server, check, textslice, wait_until


def write_log(path: Path) -> None:
    """Of about 100 MB. One line in fifty is an error."""
    with path.open("w") as file:
        for number in range(1_500_000):
            level = "INFO " if number % 50 else "ERROR"
            file.write(f"2031-05-02 {level} request {number} took {number % 977} ms in a worker\n")


def send(server: Server, target: str) -> socket.socket:
    client = socket.create_connection(("127.0.0.1", server.port))
    client.sendall(f"GET {target} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return client


def wait_until_idle(server: Server) -> None:
    def is_idle() -> bool:
        before = server.bytes_read()
        time.sleep(0.2)
        return server.bytes_read() == before

    wait_until("the server reads no more", is_idle)


def many_compressed_files(root: Path) -> str:
    for number in range(1100):
        (root / f"{number}.bz2").write_bytes(bz2.compress(f"file {number}\n".encode()))
    with textslice(root, prefix=["prlimit", "--nofile=1024"]) as server:
        for number in [*range(1100)] * 2:
            reply = server.get(f"/{number}.bz2?L1")
            check(reply.body == f"file {number}\n".encode(), f"file {number} gave {reply}")
        return f"1,100 compressed files, twice, with 1,024 descriptors: {server.descriptors()} are open at the end."


def stalled_searches(root: Path) -> str:
    write_log(root / "app.log")
    peaks = []
    for query in ["limit=1000&around=24&format=json", "limit=all&format=json", "limit=1000&around=24&reverse=1"]:
        statuses = Counter[bytes]()
        with textslice(root) as server, ExitStack() as clients:
            for client in [send(server, f"/app.log?find=ERROR&{query}") for _ in range(60)]:
                statuses[clients.enter_context(client).recv(12)[9:]] += 1
            # The last may have queued for too long.
            check(set(statuses) <= {b"200", b"503"} and statuses[b"200"] >= 20, f"{query} gave {statuses}")
            wait_until_idle(server)
            peaks.append(f"{server.peak_mib():.0f} MiB for {query} ({statuses[b'200']} answered)")
            # A backward search lists its lines of context for a moment, and each thread's allocator keeps that room.
            check(server.peak_mib() < (512 if "reverse" in query else 256), peaks[-1])
    return f"60 clients that stop reading a search: {', '.join(peaks)}."


def a_full_spool(root: Path) -> str:
    for number in range(15):
        (root / f"{number}.bz2").write_bytes(bz2.compress(b"123456789\n" * 100_000))
    with textslice(root, "--spool-size", "10MiB") as server:
        statuses = Counter(server.get(f"/{number % 15}.bz2?tail=1").status for number in range(150))
    check(set(statuses) == {200}, f"the statuses were {statuses}")
    return "15 texts in turn, in a spool for 10: all 150 requests are answered."


def many_passes(root: Path) -> str:
    write_log(root / "app.log")
    with textslice(root) as server, ThreadPoolExecutor(300) as pool:

        def pin(line: int) -> tuple[int, float]:
            started = time.monotonic()
            return server.get(f"/app.log?L{line}&pin=passage").status, time.monotonic() - started

        outcomes = list(pool.map(pin, range(1, 1_500_000, 5000)))
    statuses = Counter(status for status, _ in outcomes)
    longest = max((seconds for status, seconds in outcomes if status == 503), default=0)
    check(set(statuses) <= {200, 503} and longest < 13, f"the statuses were {statuses}, after up to {longest:.1f} s")
    return f"300 pins at once: {statuses[200]} are answered, and {statuses[503]} get 503 within {longest:.1f} s."


def an_abandoned_inflation(root: Path) -> str:
    member = gzip.compress("".join(f"line {number * 7919}\n" for number in range(1_000_000)).encode(), 1)
    (root / "large.gz").write_bytes(member * 120)
    with textslice(root, "--cache-size", "0") as server:
        with send(server, "/large.gz?tail=1"):
            wait_until("it is being inflated", lambda: server.bytes_read() > 2 * len(member))
        left = time.monotonic()
        wait_until_idle(server)
        seconds = time.monotonic() - left
    check(seconds < 2.5, f"it went on for {seconds:.1f} s")
    return f"An inflation whose client leaves: it stops within {seconds:.1f} s."


def a_limit_on_file_sizes(root: Path) -> str:
    (root / "a.bz2").write_bytes(bz2.compress(b"123456789\n" * 1_000_000))
    with textslice(root, prefix=["prlimit", "--fsize=1000000"]) as server:
        statuses = [server.get(target).status for target in ["/a.bz2?tail=1", "/-/health"]]
    check(statuses == [503, 200], f"the statuses were {statuses}")
    return "A text past ulimit -f: 503, and the server goes on."


def a_link_with_many_twins(root: Path) -> str:
    text = "".join(f"item {number}\n" + "the same words as ever\n" * 9 for number in range(30_000))
    ranges = "&".join(f"L{200 * index + 2}" for index in range(64))
    (root / "a.txt").write_text(text)
    with textslice(root) as server:
        link = server.get(f"/a.txt?{ranges}&pin=passage").headers["Text-Fragment"]
        (root / "a.txt").write_text("new\n" + text)
        reply = server.get(f"/a.txt?{link}")
    check(reply.status == 412 and b"the limit on a search" in reply.body, f"the link gave {reply}")
    return "A link of 64 ranges among many twins: the error names the limit."


CASES = [
    a_log_that_rotates,
    a_link_with_many_twins,
    many_compressed_files,
    stalled_searches,
    a_full_spool,
    many_passes,
    an_abandoned_inflation,
    a_limit_on_file_sizes,
]
