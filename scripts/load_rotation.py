"""A case of the load test: links, quotes, batches, times and folder searches, on a log that is rotated meanwhile."""

import gzip
import json
import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from servers import Reply, Server, check, textslice

DAYS = range(1, 13)


def entries(day: int, numbers: range = range(40_000)) -> str:
    """Ten a second, from midnight on, of two lines each."""
    time_of = "2031-05-{:02} {:02}:{:02}:{:02}".format
    return "".join(
        f"{time_of(day, n // 36_000, n // 600 % 60, n // 10 % 60)} order {n} of day {day} failed\n  in charge\n"
        for n in numbers
    )


def rotate(root: Path, day: int) -> None:
    """As logrotate does with `dateext` and `compress`."""
    rotated = root / f"app.log-203105{day:02}"
    (root / ".next").write_text(entries(day + 1))
    os.link(root / "app.log", rotated)
    (root / ".next").rename(root / "app.log")
    (root / ".packed").write_bytes(gzip.compress(rotated.read_bytes(), 1))
    (root / ".packed").rename(f"{rotated}.gz")
    rotated.unlink()


def ask(server: Server, link: str, kind: str, n: int) -> tuple[Reply, list[str]]:
    """An answer, and all that would be right."""
    entry = [entries(day, range(n, n + 1)) for day in DAYS]
    match kind:
        case "link":
            return server.get(f"/app.log?{link}"), [entries(1, range(20_000, 20_001))]
        case "quote":
            return server.get(f"/app.log?quote=ORDER+{n}+of+day"), [f"order {n} of day"]
        case "entries":
            return server.get(f"/app.log?find=order+{n}+of&entries=1"), entry
        case "during":
            minute = n // 600
            query = f"during=00:{minute:02}..00:{minute + 1:02}&tz=UTC&count=1"
            return server.get(f"/app.log?{query}"), ["1200\n"]
        case "batch":
            reply = server.post("/app.log", json.dumps([f"order {n} of", "no such words"]).encode())
            if reply.status == 200:
                found, missing = json.loads(reply.body)["results"]
                reply = replace(reply, body=f"{found['start']['line']} {missing['code']}".encode())
            return reply, [f"{2 * n} quote-not-found"]
    reply = server.get(f"/?find=order+{n}+of&glob=app.log*&limit=all")
    lines = [line.split(b":", 1)[1] for line in reply.body.splitlines(True) if reply.status == 200]
    in_order = ["".join(each.splitlines(True)[0] for each in entry[:count]) for count in DAYS]
    return replace(reply, body=b"".join(lines)), in_order


def a_log_that_rotates(root: Path) -> str:
    """An answer may be of any day, but only of one. A search of the folder has each day so far, once."""

    def client(seed: int) -> Counter[str]:
        outcomes, rng = Counter[str](), random.Random(seed)
        while not is_done.is_set():
            kind = rng.choice(["link", "quote", "entries", "during", "batch", "folder"])
            reply, right = ask(server, link, kind, rng.randrange(35_000))
            check(reply.status == 503 or reply.status == 200 and reply.body.decode() in right, f"{kind} gave {reply}")
            outcomes[f"{kind} {reply.status}"] += 1
        return outcomes

    is_done = threading.Event()
    (root / "app.log").write_text(entries(1))
    with textslice(root, "--cache-size", "0") as server, ThreadPoolExecutor(32) as pool:
        link = server.get("/app.log?L40001-L40002&pin=passage").headers["Text-Fragment"]
        clients = [pool.submit(client, seed) for seed in range(32)]
        try:
            for day in DAYS[:-1]:
                time.sleep(1)
                rotate(root, day)
        finally:
            is_done.set()
        outcomes = sum((client.result() for client in clients), Counter[str]())
        check(sum("200" in outcome for outcome in outcomes) == 6 and server.peak_mib() < 256, f"{outcomes}")
        counts = ", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items()))
        return f"32 clients on a log that rotates, in {server.peak_mib():.0f} MiB: {counts}."
