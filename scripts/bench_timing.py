"""The benchmark's sections for promises about time, which a busy machine would break through no fault of the code."""

import time
from functools import partial
from http.client import HTTPConnection, IncompleteRead
from pathlib import Path

from bench_data import Text
from bench_tools import RUNS, ms, report, seconds, timed_get
from check_ftp import ftp
from servers import Server, check, free_port, nginx, shipped_proxy, textslice, wait_for_a_change

# So many lines are more than all the buffers on the way hold.
LINES = 1_000_000


def read_slowly(work: str, server: Server, target: str, expected: bytes, rate: int, duration: int) -> None:
    """Reads `rate` bytes a second for `duration` seconds, and then the rest. All of it must come."""
    connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("GET", target)
    response, received = connection.getresponse(), b""
    try:
        for _ in range(20 * duration):
            received += response.read(rate // 20)
            time.sleep(0.05)
        received += response.read()
    except (IncompleteRead, ConnectionResetError):
        check(False, f"{work}: it was cut off after {len(received):,} bytes")
    connection.close()
    check(received == expected, f"{work}: the text differs")
    sizes = [f"{len(body) / 2**20:.0f} MiB" for body in (received, expected)]
    report(work, sizes[0], f"the slice, {sizes[1]}", len(received) / len(expected), 1, at_least=True)


def slow_readers(log: Text, path: Path) -> None:
    target, expected = f"/{path.name}?line=0,{LINES}", log.between(0, LINES).encode()
    # At this rate, a third of the server's send buffer takes over twice the timeout to drain.
    with textslice(path.parent, "--write-timeout", "2s") as server:
        read_slowly("Received by a slow reader", server, target, expected, 270_000, 6)

    # This is 15 kB/s with the shipped settings, at twenty times the speed: the replicas' `write-timeout` is 5 min,
    # and nginx's own is 60 s. Behind nginx a replica sees progress in steps of some 600 kB, so it needs the longer one.
    with shipped_proxy(path.parent, "--write-timeout", "15s", settings="send_timeout 3s;") as (proxy, _):
        read_slowly("The same behind `config/nginx.conf`", proxy, f"/text{target}", expected, 300_000, 20)
        outcomes = [proxy.get(f"/text/{path.name}?L1").headers["X-Cache"] for _ in range(3)]
        check("HIT" in outcomes, f"within a second, nginx's cache gave {outcomes}")


def appended_lines(log: Text, log_path: Path) -> None:
    def measure(origin: str, server: Server, url: str) -> None:
        ask = partial(server.get, f"/?url={url}/{path.name}&tail=1")
        last, waits = log.between(LINES - 1, LINES), []
        path.write_text(log.between(0, LINES))
        timed_get(server, f"/?url={url}/{path.name}&tail=1", last)
        for number in range(RUNS):
            earlier, last = last.encode(), f"one more line, {number}\n"
            with path.open("a") as file:
                file.write(last)
            waits.append(seconds(partial(wait_for_a_change, ask, earlier)))
            check(ask().body.decode() == last, f"the end of a log on {origin}")
        longest = max(waits)
        report(f"The longest wait for a line that a log on {origin} gains", ms(longest), "1.2 s", longest / 1.2, 1)
        check(longest <= 1.2, f"a log on {origin} was stale for {ms(longest)}")

    path, port = log_path.with_name("remote.log"), free_port()
    with (
        nginx(f"server {{ listen 127.0.0.1:{port}; root {path.parent}; }}", port) as origin,
        textslice(path.parent, "--allow-private", f"127.0.0.1:{port}") as server,
    ):
        measure("nginx", server, origin.url)
    with ftp(path.parent, path.with_name("ftp-log")) as (address, server):
        measure("FTP", server, f"ftp://{address}")
    path.unlink()
