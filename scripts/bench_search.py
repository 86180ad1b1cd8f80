"""The benchmark's section for a varied set of patterns, over logs with CRLF."""

import statistics
import subprocess
from functools import partial
from pathlib import Path
from urllib.parse import quote

from bench_data import Text, real_lines
from bench_tools import command_time_once, compare, in_turn, report, settled
from servers import Server, check, textslice

SIZE = 540_000_000
# Literals, rare and common; then with case ignored, alternatives, anchors, inner words, and no word at all.
PATTERNS = [
    "FATALX",
    "Exception",
    "WARN",
    "(?i)timed? ?out",
    "OutOfMemory|segfault|panic",
    "failed$",
    r"^\S+ \S+ FATALX",
    r"\berror\b",
    r"\w+Error",
    r"blk_-?\d+ terminating",
    r"[0-9a-f]{32}",
    r"\d+\.\d+\.\d+\.\d+:50\d\d\b",
]


def write_logs(path: Path) -> None:
    """The real lines, repeated, or else the generated log."""
    lines = real_lines()
    if not lines:
        Text(path.name, ending="\r\n", size=SIZE).write(path.parent)
        return
    joined = b"".join(line + b"\r\n" for line in lines)
    with path.open("wb") as file:
        file.writelines([joined] * -(-SIZE // len(joined)))


def patterns(_: Text, log_path: Path) -> None:
    def fetch(server: Server, pattern: str, expected: bytes) -> float:
        url = f"{server.url}/{path.name}?regex={quote(pattern, safe='')}&limit=all&numbers=1"
        done = subprocess.run(["curl", "-sf", "-w", "%{stderr}%{time_total}", url], capture_output=True, check=True)
        check(done.stdout == expected, f"{pattern} differs from rg")
        return float(done.stderr)

    path, ratios = log_path.with_name("patterns.log"), []
    write_logs(path)
    with textslice(settled(path).parent) as server:
        server.get(f"/{path.name}?tail=1")
        for pattern in PATTERNS:
            rg = ["rg", "-n", *(["--crlf"] if "$" in pattern else []), pattern, str(path)]
            expected = subprocess.run(rg, capture_output=True).stdout
            ours, theirs = in_turn(partial(fetch, server, pattern, expected), partial(command_time_once, *rg))
            name, lines = pattern.replace("|", r"\|"), expected.count(b"\n")
            compare(f"`{name}`, {lines:,} lines", ours, "`rg -n`", theirs, 2)
            ratios.append(ours / theirs)
    report("The geometric mean of those", "", "`rg -n`", statistics.geometric_mean(ratios), 1)
    path.unlink()
