#!/usr/bin/env python3
"""Measures how well passage links hold, on the edits in git histories and on real logs.

Each link is pinned in an old text, and followed in a new one with `edited=show`. An answer is
right if it is the true place, inexact if it overlaps that, and wrong if it is anywhere else, or
calls a passage intact that is not. For a removed passage it is inexact if it has half of its words, and wrong
otherwise. `passage_cases.py` says how each kind of link is made.
It needs ruff and rustfmt on PATH, as formatters.
"""

import argparse
import json
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from passage_cases import KINDS, SURVIVES, TRIMMED, WORD, WORDLESS, Case, Link, from_history, from_log, is_related
from servers import Server, check, require, textslice

OUTCOMES = ["right", "inexact", "failed", "wrong"]


def judge(link: Link, verdict: str, found: range, text: str) -> str:
    if link.truth is None:
        # To git, a passage with a change in every line has been removed.
        shown = text[found.start : found.stop]
        is_rewritten = verdict == "edited" and link.removed and is_related(link.removed, shown)
        return "inexact" if is_rewritten else "wrong"
    if found.stop <= link.truth.start or link.truth.stop <= found.start:
        return "wrong"
    if link.by_words:
        words, true_words = (WORD.findall(text[span.start : span.stop]) for span in (found, link.truth))
        return "right" if words == true_words else "inexact"
    if link.kind in (SURVIVES, WORDLESS, TRIMMED):
        return "inexact" if verdict == "edited" else "right" if found == link.truth else "wrong"
    return "wrong" if verdict != "edited" else "right" if found == link.truth else "inexact"


def outcomes(pinner: Server, server: Server, folder: Path, case: Case) -> Iterator[tuple[Link, str, str]]:
    """Each link, its outcome, and the server's answer."""
    (folder / "old").write_text(case.old)
    (folder / "new").write_text(case.new)
    ranges = "&".join(link.fragment for link in case.links)
    pinned = pinner.get(f"/old?charset=utf-8&{ranges}&pin=passage")
    check(pinned.status == 200, f"{ranges} gave {pinned.status}")
    for link, fragment in zip(case.links, pinned.headers["Text-Fragment"].split("&"), strict=True):
        reply = server.get(f"/new?charset=utf-8&{fragment}&edited=show&format=json")
        check(reply.status in (200, 412), f"{fragment} gave {reply.status}")
        answer = json.loads(reply.body)
        if reply.status == 412:
            yield link, "failed", answer["detail"]
        else:
            piece = answer["slices"][0]
            found = range(piece["start"]["char"], piece["end"]["char"])
            yield link, judge(link, answer["integrity"], found, case.new), f"{answer['integrity']} {piece['fragment']}"


def keep(folder: Path, case: Case, link: Link, outcome: str, answer: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    place = Path(tempfile.mkdtemp(prefix=f"{link.kind.split()[0].strip(',')}-{outcome}-", dir=folder))
    (place / "old").write_text(case.old)
    (place / "new").write_text(case.new)
    (place / "link").write_text(f"{link.fragment}\n{answer}\n{link.truth}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", type=Path, help="git repositories and log files")
    parser.add_argument("--distance", type=int, default=150, help="commits between pinning and following")
    parser.add_argument("--cases", type=int, default=1000, help="pairs of texts to take from each input")
    parser.add_argument("--keep", type=Path, help="a folder for the texts of the links that were not right")
    parser.add_argument("--pin-with", help="an older binary to make the links with")
    arguments = parser.parse_args()
    require("ruff", "rustfmt")
    counts = Counter[tuple[str, str]]()
    with (
        tempfile.TemporaryDirectory() as folder,
        textslice(Path(folder)) as server,
        textslice(Path(folder), binary=arguments.pin_with) as pinner,
    ):
        for path in arguments.inputs:
            rng = random.Random(5147)
            cases = from_history(str(path), arguments.distance, rng) if path.is_dir() else from_log(path, rng)
            for case in islice((case for case in cases if case.links), arguments.cases):
                for link, outcome, answer in outcomes(pinner, server, Path(folder), case):
                    counts[link.kind, outcome] += 1
                    if arguments.keep and outcome != ("right" if link.truth else "failed"):
                        keep(arguments.keep, case, link, outcome, answer)

    print("| The passage | Links | Right | Inexact | Failed | Wrong |\n|---|---|---|---|---|---|")
    for kind in KINDS:
        row = [counts[kind, outcome] for outcome in OUTCOMES]
        if sum(row):
            print(f"| {kind} | {sum(row):,} | " + " | ".join(f"{count / sum(row):.2%}" for count in row) + " |")


if __name__ == "__main__":
    main()
