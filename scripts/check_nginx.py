#!/usr/bin/env python3
"""Checks textslice with a real nginx on loopback: as an origin, and as config/nginx.conf's proxy."""

import gzip
import hashlib
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

from servers import PROJECT, Server, check, free_port, nginx, require, textslice

LINES = [f"línea {n} del registro\n" for n in range(50_000)]
TEXT = "".join(LINES).encode()


def as_origin(root: Path) -> None:
    for mode in ["off", "on"]:
        port = free_port()
        log = root / f"access-{mode}"
        config = (
            f"gzip {mode}; gzip_proxied any; gzip_types *; default_type application/octet-stream; expires -1;"
            "log_format brief '$status $sent_http_content_encoding';"
            f"server {{ listen 127.0.0.1:{port}; root {root}; access_log {log} brief; }}"
        )
        with nginx(config, port) as origin, textslice(root, "--allow-private", f"127.0.0.1:{port}") as server:
            for name in ["app.log", "app.log", "app.log.gz"]:
                reply = server.get(f"/?url={origin.url}/{name}&line=40000,40002;md5={hashlib.md5(TEXT).hexdigest()}")
                check(reply.body.decode() == "".join(LINES[40_000:40_002]), f"{name} with gzip {mode}: {reply.body!r}")
        first, second = log.read_text().splitlines()[:2]
        check(
            (first, second[:3]) == ("200 gzip" if mode == "on" else "200 -", "304"), f"nginx logged {first}, {second}"
        )
        print(f"nginx as an origin, gzip {mode}: right slices and digests, and a 304 on the second fetch")


def hammer(proxy: Server, worker: int, until: float) -> int:
    count = 0
    while time.monotonic() < until and count < 5000:
        line = (worker * 7919 + count * 31) % len(LINES)
        reply = proxy.get(f"/text/copy{count % 8}.log?line={line},{line + 1}")
        check((reply.status, reply.body.decode()) == (200, LINES[line]), f"under load: {reply.status} {reply.body!r}")
        count += 1
    return count


def answered(replica: Server) -> int:
    metrics = replica.get("/-/metrics").body.decode()
    return sum(int(line.split()[1]) for line in metrics.splitlines() if line.startswith("textslice_requests_total"))


def as_proxy(root: Path) -> None:
    port = free_port()
    flags = ["--public-url", f"http://127.0.0.1:{port}/text/", "--cors-origin", "https://docs.example.org"]
    with textslice(root, *flags) as one, textslice(root, *flags) as two:
        config = (PROJECT / "config/nginx.conf").read_text()
        for shipped, here in [
            ("replica1:8080", f"127.0.0.1:{one.port}"),
            ("replica2:8080", f"127.0.0.1:{two.port}"),
            ("listen 8080", f"listen 127.0.0.1:{port}"),
            ("/var/cache/nginx/", ""),
            ("/var/log/nginx/", ""),
        ]:
            config = config.replace(shipped, here)
        with nginx(config, port) as proxy:
            for target in ["/app.log", "/app.log?line=5,9"]:
                check(one.get(target).headers["ETag"] == two.get(target).headers["ETag"], "the replicas' ETags differ")
            check(proxy.get("/text/" + quote("a #1+%3a?.txt")).body == b"odd\n", "an awkward name")
            check(proxy.get("/text/app.log", {"Range": "bytes=0-2"}).body == TEXT[:3], "a byte range")
            check(b'href="./-/static/' in proxy.get("/text/?format=html").body, "relative links")
            replies = [proxy.get("/text/app.log", {"Text-Fragment": f"L{line}"}) for line in [1, 2] * 4]
            check([reply.body.decode() for reply in replies] == LINES[:2] * 4, "the cache ignored Vary")
            check(any(reply.headers["X-Cache"] == "HIT" for reply in replies), "nothing was cached")

            before = [answered(one), answered(two)]
            for line in range(1, 21):
                proxy.get(f"/text/app.log?L{line}")
            shares = [answered(one) - before[0], answered(two) - before[1]]
            check(min(shares) == 1, f"one text was spread over both replicas: {shares}")

            victim = one if shares[0] > shares[1] else two
            with ThreadPoolExecutor(8) as pool:
                counts = [pool.submit(hammer, proxy, worker, time.monotonic() + 4) for worker in range(8)]
                time.sleep(1.5)
                victim.process.kill()
            check(proxy.get("/text/app.log?L99").body.decode() == LINES[98], "the dead replica's texts")
            total = sum(count.result() for count in counts)
            print(f"nginx as a proxy: {total:,} right answers and no failure while one of two replicas was killed")


def main() -> None:
    require("nginx")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for name in ["app.log", *(f"copy{n}.log" for n in range(8))]:
            (root / name).write_bytes(TEXT)
        (root / "app.log.gz").write_bytes(gzip.compress(TEXT))
        (root / "a #1+%3a?.txt").write_text("odd\n")
        as_origin(root)
        as_proxy(root)


if __name__ == "__main__":
    main()
