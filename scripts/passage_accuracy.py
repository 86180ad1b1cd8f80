#!/usr/bin/env python3
"""Measures how well passage links survive the edits in a git repository's history.

It pins random passages of 1 to 10 lines in a file at one commit, and follows them in the same
file at a later one. `git diff` is the truth: a passage survives if it leaves all its lines
unchanged and together.
"""

import argparse
import random
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from servers import Server, check, textslice

LENGTHS = [1, 1, 2, 3, 5, 10]


def git(repository: str, *arguments: str) -> bytes:
    return subprocess.run(["git", "-C", repository, *arguments], capture_output=True, check=True).stdout


def edited_files(repository: str, distance: int, rng: random.Random) -> Iterator[tuple[str, str]]:
    """Pairs of blobs: one file at a commit, and at most `distance` commits later."""
    commits = git(repository, "rev-list", "--first-parent", "--reverse", "HEAD").decode().split()
    seen = set()
    for index in rng.sample(range(len(commits) - 1), len(commits) - 1):
        later = commits[min(index + distance, len(commits) - 1)]
        changes = git(repository, "diff", "--raw", "--no-abbrev", "--diff-filter=M", commits[index], later)
        pairs = re.findall(r"^:100\d+ 100\d+ (\w+) (\w+)", changes.decode(errors="replace"), re.MULTILINE)
        for pair in rng.sample(pairs, min(len(pairs), 20)):
            if pair not in seen:
                seen.add(pair)
                yield pair


def surviving_lines(repository: str, old: str, new: str, count: int) -> dict[int, int]:
    """Where each unchanged line is now, counted from zero."""
    places, line, shift = {}, 0, 0
    diff = git(repository, "diff", "--unified=0", "--text", old, new)
    for start, removed, added in re.findall(rb"^@@ -(\d+)(?:,(\d+))? \+\d+(?:,(\d+))? @@", diff, re.MULTILINE):
        removed, added = int(removed or 1), int(added or 1)
        first = int(start) - (removed > 0)
        places.update({n: n + shift for n in range(line, first)})
        line, shift = first + removed, shift + added - removed
    return places | {n: n + shift for n in range(line, count)}


def outcome(server: Server, start: int, end: int, places: dict[int, int]) -> str:
    link = server.get(f"/old?eol=lf&line={start},{end}&pin=passage").headers["Text-Fragment"]
    reply = server.get(f"/new?eol=lf&{link}")
    now = places.get(start, -1)
    survives = all(places.get(line) == now + line - start for line in range(start, end))
    if reply.status != 200:
        check(reply.status in (412, 415), f"{link} gave {reply.status}")
        return "lost" if survives else "refused"
    if survives:
        return "followed" if reply.headers["Text-Fragment"] == f"line={now},{now + end - start}" else "wrong"
    return "found elsewhere"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("repository", nargs="?", default=".")
    parser.add_argument("--distance", type=int, default=150, help="commits between pinning and following")
    parser.add_argument("--links", type=int, default=5000, help="the most links to try")
    arguments = parser.parse_args()
    rng, counts = random.Random(5147), Counter[str]()
    with tempfile.TemporaryDirectory() as folder, textslice(Path(folder)) as server:
        for blobs in edited_files(arguments.repository, arguments.distance, rng):
            for name, blob in zip(["old", "new"], blobs, strict=True):
                Path(folder, name).write_bytes(git(arguments.repository, "cat-file", "blob", blob))
            text = Path(folder, "old").read_bytes()
            lines = text.split(b"\n")[:-1]
            if len(lines) < 20 or b"\0" in text or server.get("/old?L1").status != 200:
                continue
            places = surviving_lines(arguments.repository, *blobs, len(lines))
            for length in rng.choices(LENGTHS, k=20):
                start = rng.randrange(len(lines) - length + 1)
                # Nobody cites blank lines alone.
                if b"".join(lines[start : start + length]).strip():
                    counts[outcome(server, start, start + length, places)] += 1
            if counts.total() >= arguments.links:
                break

    survivors = counts["followed"] + counts["lost"] + counts["wrong"]
    check(survivors, "no passage survived an edit; the history is too short")
    print(f"{counts.total():,} links, of which {survivors:,} survive")
    print(f"  followed:        {counts['followed']:,} ({counts['followed'] / survivors:.2%} of the survivors)")
    print(f"  wrong place:     {counts['wrong']:,}")
    print(f"  found elsewhere: {counts['found elsewhere']:,} (git saw it removed; the same text was found)")


if __name__ == "__main__":
    main()
