#!/usr/bin/env python3
"""Checks textslice behind a real nginx on loopback, with config/nginx.conf."""

import gzip
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

from servers import Server, check, require, shipped_proxy

LINES = [f"línea {n} del registro\n" for n in range(50_000)]
TEXT = "".join(LINES).encode()


def survives_a_kill(proxy: Server, victim: Server) -> int:
    """Eight clients ask for slices before, while and after `victim` is killed. It gives how many they got."""

    def client(number: int) -> int:
        after_the_kill = 0
        for count in range(5000):
            line = (number * 7919 + count * 31) % len(LINES)
            reply = proxy.get(f"/text/copy{count % 8}.log?line={line},{line + 1}")
            check((reply.status, reply.body.decode()) == (200, LINES[line]), f"under load: {reply}")
            if count == 100 and number == 0:
                victim.process.kill()
                victim.process.wait()
            after_the_kill += victim.process.returncode is not None
            if after_the_kill == 100:
                break
        return count + 1

    with ThreadPoolExecutor(8) as pool:
        return sum(pool.map(client, range(8)))


def answered(replica: Server) -> int:
    metrics = replica.get("/-/metrics").body.decode()
    return sum(int(line.split()[1]) for line in metrics.splitlines() if line.startswith("textslice_requests_total"))


def follows_through(proxy: Server, root: Path) -> None:
    log = root / "followed.log"
    log.write_text("old\nlast\n")
    request = Request(f"{proxy.url}/text/followed.log?follow=1&tail=1", headers={"Accept-Encoding": "gzip"})
    with build_opener(ProxyHandler({})).open(request, timeout=60) as stream:
        check(stream.readline() == b"last\n", "the first followed line")
        with log.open("a") as file:
            file.write("before\n")
        log.rename(root / "followed.log.1")
        log.write_text("after\n")
        check([stream.readline(), stream.readline()] == [b"before\n", b"after\n"], "following through a rotation")


def cors_through(proxy: Server) -> None:
    """The cache must not give one origin's permission to another."""
    for origin, is_allowed in [
        ("https://a.example.org", True),
        ("https://b.example.org", True),
        ("https://c.test", False),
    ] * 2:
        given = proxy.get("/text/app.log?L7", {"Origin": origin}).headers["Access-Control-Allow-Origin"]
        check(given == (origin if is_allowed else None), f"{origin} was given {given}")


def long_urls_through(proxy: Server) -> None:
    ranges = "&".join(f"L{line}" for line in range(1, 65))
    for length in [8200, 15_000] * 2:
        padding = "x=" + "y" * length
        for target, status in [(f"folder?{padding}", 308), (f"app.log?{ranges}&pin=passage&{padding}", 200)]:
            reply = proxy.get(f"/text/{target}")
            check(reply.status == status, f"{target[:20]} with {length} bytes more gave {reply.status}")
    check(proxy.get("/text/app.log?x=" + "y" * 16_500).status == 414, "a URL that is too long")
    check(proxy.get("/text/app.log?L1").status == 200, "a request after long ones")


def batches_through(proxy: Server) -> None:
    """Each body has its own answer, which the cache must not have kept."""
    for lines in [range(1000), range(5, 7)]:
        body = json.dumps([LINES[line] for line in lines]).encode().ljust(1 << 20)
        reply = proxy.post("/text/app.log", body, {"Origin": "https://a.example.org"})
        check([result["start"]["line"] for result in json.loads(reply.body)["results"]] == list(lines), "a batch")
        check(reply.headers["Access-Control-Allow-Origin"] == "https://a.example.org", "CORS for a batch")
    check(proxy.post("/text/app.log", body + b" ").headers["Text-Error"] == "too-large", "a batch that is too large")


def logs_through(proxy: Server, root: Path) -> None:
    """A quote, a span of time, a folder's pages, and a link into a rotated file."""
    days = ["".join(f"2026-03-0{day} 10:{n:02}:00 order {n} of day {day}\n" for n in range(60)) for day in (1, 2)]
    log = root / "folder" / "shop.log"
    log.write_text(days[0])
    link = proxy.get("/text/folder/shop.log?quote=order+7+of+day+1&pin=passage").headers["Text-Fragment"]
    log.with_name("shop.log.1.gz").write_bytes(gzip.compress(days[0].encode()))
    log.write_text(days[1])
    check(proxy.get(f"/text/folder/shop.log?{link}").body == b"order 7 of day 1", "a link into a rotated log")
    span = proxy.get("/text/folder/shop.log?during=2026-03-02T09:58Z..&tz=Europe/Berlin&entries=1&count=1")
    check(span.body == b"2\n", f"a span of time gave {span}")
    span = proxy.get("/text/folder/shop.log?during=10:58..&time-format=%25Y-%25m-%25d+%25H:%25M:%25S&count=1")
    check(span.body == b"2\n", f"a span with time-format gave {span}")

    found, query = "", "?find=order&glob=shop.log*&limit=50"
    for _ in range(3):
        page = proxy.get(f"/text/folder/{query}")
        found += "".join(line.split(":", 1)[1] for line in page.body.decode().splitlines(True))
        query = page.headers.get("Link", "")[1:].split(">")[0]
    check(found == "".join(days) and not query, "the pages of a folder's search")


def shares_through(proxy: Server, root: Path) -> str:
    """Gives the token of a link, which the cache must not have kept."""
    (root / "shared.txt").write_text("one\ntwo\nthree\n")
    link = proxy.get("/text/shared.txt?L2&format=share").body.decode().strip().removeprefix(proxy.url)
    check(proxy.get(link).body == b"two\n", "a share link")
    (root / "shared.txt").write_text("one\nsecret\nthree\n")
    check(proxy.get(link).status == 412, "a share link after an edit")
    return link.rsplit("/", 1)[1]


def as_proxy(root: Path) -> None:
    flags = ["--cors-origin", "https://*.example.org", "--share-key-file", str(root / ".keys")]
    with shipped_proxy(root, *flags) as (proxy, (one, two)):
        for target in ["/app.log", "/app.log?line=5,9"]:
            check(one.get(target).headers["ETag"] == two.get(target).headers["ETag"], "the replicas' ETags differ")
        check(proxy.get("/text/" + quote("a #1+%3a?.txt")).body == b"odd\n", "an awkward name")
        check(proxy.get("/text/app.log", {"Range": "bytes=0-2"}).body == TEXT[:3], "a byte range")
        check(proxy.get("/text/large.log").body == TEXT * 20, "a text that is larger than the buffers")
        check(b'href="./-/static/' in proxy.get("/text/?format=html").body, "relative links")
        replies = [proxy.get("/text/app.log", {"Text-Fragment": f"L{line}"}) for line in [1, 2] * 4]
        check([reply.body.decode() for reply in replies] == LINES[:2] * 4, "the cache ignored Vary")
        # Which of the two it is depends on whether a second has passed.
        check(any(reply.headers["X-Cache"] in ("HIT", "REVALIDATED") for reply in replies), "nothing was cached")

        follows_through(proxy, root)
        cors_through(proxy)
        long_urls_through(proxy)
        batches_through(proxy)
        logs_through(proxy, root)
        token = shares_through(proxy, root)
        print("nginx as a proxy: a follower, CORS, long URLs, batches, rotated logs and a share link")

        before = [answered(one), answered(two)]
        for line in range(1, 21):
            proxy.get(f"/text/app.log?L{line}")
        shares = [answered(one) - before[0], answered(two) - before[1]]
        check(min(shares) == 1, f"one text was spread over both replicas: {shares}")

        total = survives_a_kill(proxy, one if shares[0] > shares[1] else two)
        check(proxy.get("/text/app.log?L99").body.decode() == LINES[98], "the dead replica's texts")
        print(f"nginx as a proxy: {total:,} right answers and no failure while one of two replicas was killed")

        for replica in [one, two]:
            replica.process.kill()
            replica.process.wait()
        check(proxy.get(f"/text/-/s/{token}").status == 502, "a request with no replica left")
    logged = "".join(log.read_text() for log in root.glob(".nginx-*"))
    check("/-/s/TOKEN" in logged and token not in logged, "nginx logged a share token")


def main() -> None:
    require("nginx")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for name in ["app.log", *(f"copy{n}.log" for n in range(8))]:
            (root / name).write_bytes(TEXT)
        (root / "app.log.gz").write_bytes(gzip.compress(TEXT))
        (root / "a #1+%3a?.txt").write_text("odd\n")
        (root / "large.log").write_bytes(TEXT * 20)
        (root / "folder").mkdir()
        (root / ".keys").write_text("k" * 32)
        as_proxy(root)


if __name__ == "__main__":
    main()
