#!/usr/bin/env python3
"""Measures how well `textslice check` follows lines, on the edits in git histories.

The truth is worked out a commit at a time, where a change is small enough to be clear. A line whose
fate is unclear in any commit is left out. textslice then gets only the first version and the last.
"""

import argparse
import json
import random
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice, pairwise
from pathlib import Path

from passage_cases import WORD, git, lines_of, read_blob
from servers import release_binary

UNCHANGED = "Unchanged, 1 to 10 lines"
LIGHTLY = "One line, lightly changed"
HEAVILY = "One line, heavily changed"
DELETED = "One line, deleted"
REGION = "3 to 15 lines, changed"
REGION_DELETED = "3 to 15 lines, deleted"
KINDS = [UNCHANGED, LIGHTLY, HEAVILY, DELETED, REGION, REGION_DELETED]
OUTCOMES = ["right", "inexact", "missed", "elsewhere", "certain and wrong"]
# In place of a line's number.
GONE, UNCLEAR = -1, -2


@dataclass
class Link:
    kind: str
    lines: range
    truth: range | None


@dataclass
class Case:
    old: str
    new: str
    links: list[Link]


def likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one.strip()[:200], other.strip()[:200], autojunk=False).ratio()


def fate(line: int, hunk: tuple[range, range], added: list[int], old: list[str], new: list[str]) -> int:
    """What one commit has made of a line that its diff removes. `added` is all that the diff adds."""
    removed, in_place = hunk
    text = old[line].strip()
    copies = [other for other in added if new[other].strip() == text]
    if len(copies) == 1 and len(text) >= 20 and sum(other.strip() == text for other in old) == 1:
        return copies[0]
    if len(added) > 150:
        return UNCLEAR
    scores = sorted(((likeness(text, new[other]), other) for other in in_place), reverse=True) + [(0, GONE)] * 2
    if len(removed) == len(in_place) <= 3 and scores[0][1] == in_place[line - removed.start] and scores[0][0] >= 0.35:
        return scores[0][1]
    if scores[0][0] >= max(0.65, scores[1][0] + 0.15):
        rivals = [likeness(old[other], new[scores[0][1]]) for other in removed if other != line]
        return scores[0][1] if max(rivals, default=0) < scores[0][0] - 0.1 else UNCLEAR
    is_replaced = len(removed) == len(in_place) == 1
    return GONE if not is_replaced and all(likeness(text, new[other]) < 0.5 for other in added) else UNCLEAR


def step(repository: str, blobs: tuple[str, str], old: list[str], new: list[str]) -> list[int]:
    """The new number of each old line, from zero."""
    diff = git(repository, "diff", "--unified=0", "--patience", "--ignore-all-space", "--text", *blobs)
    hunks = []
    for head in re.findall(rb"^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@", diff, re.MULTILINE):
        sides = [(int(start) - (count != b"0"), int(count or 1)) for start, count in (head[:2], head[2:])]
        hunks.append((range(sides[0][0], sum(sides[0])), range(sides[1][0], sum(sides[1]))))
    added = [line for _, lines in hunks for line in lines]
    places: list[int] = []
    for removed, in_place in hunks:
        places += range(in_place.start - (removed.start - len(places)), in_place.start)
        places += [fate(line, (removed, in_place), added, old, new) for line in removed]
    return places + list(range(len(new) - (len(old) - len(places)), len(new)))


def classify(lines: range, places: list[int], old: list[str], new: list[str]) -> Link | None:
    ends, text = (places[lines[0]], places[lines[-1]]), "".join(old[lines.start : lines.stop])
    if not WORD.search(old[lines[0]]) or not old[lines[-1]].strip():
        return None
    if all(places[line] == GONE for line in lines if WORD.search(old[line])):
        # It may have been put back: elsewhere if it is unique, or else between its old neighbours.
        is_back = len(text) >= 20 and text.strip() in "".join(new) and "".join(old).count(text.strip()) == 1
        is_back |= "".join(old[max(lines.start - 2, 0) : lines.stop + 2]) in "".join(new)
        return None if is_back else Link(DELETED if len(lines) == 1 else REGION_DELETED, lines, None)
    truth = range(ends[0], ends[1] + 1)
    if min(ends) < 0 or not 0 < len(truth) <= 3 * len(lines):
        return None
    now = "".join(new[truth.start : truth.stop])
    if now == text:
        return Link(UNCHANGED, lines, truth) if len(lines) <= 10 else None
    if len(lines) > 1:
        return None if text in now else Link(REGION, lines, truth)
    return Link(HEAVILY if likeness(text, now) < 0.75 else LIGHTLY, lines, truth)


def cases(repository: str, commits: int, rng: random.Random) -> Iterator[Case]:
    """Each is one file, over up to `commits` changes to it."""
    log = git(repository, "log", "--first-parent", "--reverse", "--raw", "--no-abbrev", "--no-renames", "--format=")
    histories: dict[bytes, list[str]] = {}
    for blob, name in re.findall(rb"^:\d+ 100\d+ \w+ (\w+) [AM]\t(.*)", log, re.MULTILINE):
        histories.setdefault(name, []).append(blob.decode())
    runs = [blobs[at : at + commits + 1] for blobs in histories.values() for at in range(0, len(blobs) - 1, commits)]
    for blobs in rng.sample(runs, len(runs)):
        texts = [read_blob(repository, blob) for blob in blobs]
        versions = [lines_of(text) for text in texts if text]
        if len(versions) < len(blobs):
            continue
        old, new = versions[0], versions[-1]
        places = list(range(len(old)))
        for pair, (before, after) in zip(pairwise(blobs), pairwise(versions), strict=True):
            moves = step(repository, pair, before, after)
            places = [moves[place] if place >= 0 else place for place in places]
        starts = [rng.randrange(len(old) - 15) for _ in range(200)]
        ranges = [range(line, line + 1) for line in rng.sample(range(len(old)), len(old))]
        ranges += [range(start, start + rng.randint(3, 15)) for start in starts]
        links = [link for lines in rng.sample(ranges, len(ranges)) if (link := classify(lines, places, old, new))]
        few = [link for kind in KINDS for link in islice((link for link in links if link.kind == kind), 5)]
        yield Case("".join(old), "".join(new), few)


def answers(case: Case, folder: Path) -> list[tuple[str, range | None]]:
    """The status and the lines that textslice gives for each link."""
    (folder / "text").write_text(case.old)
    links = [f"[link](text#L{link.lines.start + 1}-L{link.lines.stop})\n" for link in case.links]
    (folder / "README.md").write_text("".join(links))
    for command in [["init"], ["add", "."], ["commit", "--message=Add links"]]:
        git(str(folder), "-c", "user.name=test", "-c", "user.email=test@example.org", *command)
    (folder / "text").write_text(case.new)
    output = subprocess.run([release_binary(), "check", "--format=json"], cwd=folder, capture_output=True).stdout
    found = []
    for link in json.loads(output)["links"]:
        numbers = [int(number) for number in re.findall(r"L(\d+)", link["target"] or "")]
        found.append((link["status"], range(numbers[0] - 1, numbers[1]) if numbers else None))
    return found


def judge(link: Link, status: str, found: range | None) -> str:
    is_certain = status in ("ok", "moved")
    if found == link.truth:
        return "inexact" if link.kind == UNCHANGED and not is_certain else "right"
    if found is None:
        return "missed"
    if link.truth and found.start < link.truth.stop and link.truth.start < found.stop and not is_certain:
        return "inexact"
    return "certain and wrong" if is_certain else "elsewhere"


def print_table(counts: Counter[tuple[str, str]]) -> None:
    print(f"| Lines | Links | {' | '.join(OUTCOMES).title()} |\n{'|---' * (len(OUTCOMES) + 2)}|")
    for kind in KINDS:
        row = [counts[kind, outcome] for outcome in OUTCOMES]
        if sum(row):
            print(f"| {kind} | {sum(row):,} | " + " | ".join(f"{count / sum(row):.1%}" for count in row) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("repositories", nargs="+")
    parser.add_argument("--commits", type=int, default=12, help="changes to a file between the two versions")
    parser.add_argument("--cases", type=int, default=150, help="pairs of versions to take from each repository")
    arguments = parser.parse_args()
    counts = Counter[tuple[str, str]]()
    for repository in arguments.repositories:
        for case in islice(cases(repository, arguments.commits, random.Random(5147)), arguments.cases):
            with tempfile.TemporaryDirectory() as folder:
                for link, answer in zip(case.links, answers(case, Path(folder)), strict=True):
                    counts[link.kind, judge(link, *answer)] += 1
    print_table(counts)


if __name__ == "__main__":
    main()
