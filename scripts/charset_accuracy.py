#!/usr/bin/env python3
"""Measures how well charsets are detected, on the folder `tests` of chardet's repository.

Each of its folders is named after the charset of its files. A text is read right if it comes back with the
characters that this charset gives it. Charsets that textslice cannot read even when told to are left out.
"""

import argparse
import random
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from servers import Server, textslice

WHOLE, UNDECLARED, LINES = "Whole files", "The same, without their declarations", "Single lines of those"
OUTCOMES = ["Right", "Right, with a notice", "Wrong, with a notice", "Wrong in silence"]
DECLARATION = re.compile(rb"(?i)(encoding|charset)=")


def samples(file: bytes, rng: random.Random) -> Iterator[tuple[str, bytes]]:
    yield WHOLE, file
    yield UNDECLARED, DECLARATION.sub(b"", file)
    lines = sorted({line for line in file.splitlines(keepends=True) if not line.isascii() and len(line) < 200})
    for line in rng.sample(lines, min(len(lines), 10)):
        yield LINES, line


def outcome(server: Server, path: Path, sample: bytes, charset: str) -> str | None:
    path.write_bytes(sample)
    told, found = (server.get(f"/{path.name}?char=0,{query}") for query in (f"&charset={charset}", ""))
    if told.status != 200:
        return None
    has_notice = "Text-Notice" in found.headers or found.status != 200
    if found.body == told.body:
        return OUTCOMES[1] if has_notice else OUTCOMES[0]
    return OUTCOMES[2] if has_notice else OUTCOMES[3]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    counts, rng = Counter[tuple[str, str | None]](), random.Random(5147)
    with tempfile.TemporaryDirectory() as folder, textslice(Path(folder)) as server:
        for file in sorted(parser.parse_args().corpus.glob("*/*")):
            charset = re.sub(r"(?<=\d)-[a-z]{4,}$", "", file.parent.name)
            if charset.lower().startswith(("utf", "ascii")):
                continue
            for kind, sample in samples(file.read_bytes(), rng):
                counts[kind, outcome(server, Path(folder, "sample"), sample, charset)] += 1

    print(f"| Sample | Texts | {' | '.join(OUTCOMES)} |\n{'|---' * (len(OUTCOMES) + 2)}|")
    for kind in (WHOLE, UNDECLARED, LINES):
        row = [counts[kind, name] for name in OUTCOMES]
        print(f"| {kind} | {sum(row):,} | " + " | ".join(f"{count / sum(row):.1%}" for count in row) + " |")


if __name__ == "__main__":
    main()
