"""The benchmark's section for quotes and batches."""

import json
import random
import re
import textwrap
import time
from functools import partial
from itertools import accumulate
from pathlib import Path
from urllib.parse import quote

from bench_data import GIB, Text
from bench_tools import command_time_once, compare, first_request_once, in_turn, report, settled, timed_get
from servers import Server, check, textslice

MB = 1_000_000
LATIN, CYRILLIC = "eeeeettttaaaooooiiinnnssshhrrrddllcumwfgypbvk", "ооооееееааиинннттссрвлкмдпуяыьгзбчйхжш"


def prose(letters: str, size: int) -> str:
    """Made-up words, as often as Zipf's law says, in indented paragraphs that are wrapped at 72 columns."""
    rng = random.Random(5147)
    words = ["".join(rng.choices(letters, k=min(2 + rank.bit_length() // 2, 9))) for rank in range(30_000)]
    weights = list(accumulate(1 / rank for rank in range(1, len(words) + 1)))
    paragraphs, length = [], 0
    while length < size:
        sentences = (" ".join(rng.choices(words, cum_weights=weights, k=rng.randrange(8, 30))) for _ in range(4))
        text = "  ".join(sentence.capitalize() + "." for sentence in sentences)
        paragraphs.append(textwrap.fill(text, 72, initial_indent="    ") + "\n\n")
        length += len(paragraphs[-1].encode())
    return "".join(paragraphs)


def at_the_end(name: str, path: Path, passage: str) -> None:
    words = passage.split()
    query = "quote=" + quote(" ".join(words))
    rg = partial(command_time_once, "rg", "-U", "-i", r"\s+".join(re.escape(word) for word in words), path)
    ours, theirs = in_turn(partial(first_request_once, path, query, passage), rg)
    compare(f"First request for a quote at the end of 1 GiB, {name}", ours, "`rg -U -i`", theirs, 3)


def timed_batch(server: Server, target: str, items: list[str], are_found: bool) -> float:
    start = time.perf_counter()
    reply = server.post(target, json.dumps(items).encode())
    taken = time.perf_counter() - start
    for item, result in zip(items, json.loads(reply.body)["results"], strict=True):
        is_right = result.get("text", "").lower().split() == item.lower().split()
        check(is_right if are_found else result.get("code") == "quote-not-found", f"{item[:80]} gave {result}")
    return taken


def pinned(name: str, path: Path, passages: list[str]) -> None:
    with textslice(settled(path).parent) as server:
        batch = partial(timed_batch, server, f"/{path.name}?pin=passage", are_found=True)
        ours, one = in_turn(partial(batch, passages), partial(batch, passages[-1:]), runs=11)
    compare(f"100 quotes in 10 MB of {name}, pinned", ours, "the last alone", one, 5)


def growth(name: str, folder: Path, unit: str, items: list[str]) -> None:
    for size in (10, 40):
        (folder / f"{size}.txt").write_text(unit * (size * MB // len(unit)))
    with textslice(folder) as server:
        batch = partial(timed_batch, server, items=items, are_found=False)
        large, small = in_turn(partial(batch, "/40.txt"), partial(batch, "/10.txt"))
    compare(f"{name}, in 40 MB of the same", large, "10 MB", small, 4)


def quotes(log: Text, log_path: Path) -> None:
    path, rng = log_path.with_name("prose.txt"), random.Random(5147)
    at_the_end("the log", log_path, log.between(log.line_count - 2, log.line_count).strip())
    for name, letters in [("Cyrillic prose", CYRILLIC), ("prose", LATIN)]:
        text = prose(letters, 10 * MB)
        # Its words are the text's own, so no piece can be passed over for lack of one.
        passage = textwrap.fill(" ".join(rng.sample(text[:100_000].split(), 12)), 40)
        with path.open("w") as file:
            file.writelines([*[text] * (GIB // (10 * MB)), passage, "\n"])
        at_the_end(name, settled(path), passage)
    with textslice(path.parent) as server:
        timed_get(server, f"/{path.name}?quote={quote(passage)}", passage)
        report("Peak memory after it", f"{server.peak_mib():.1f} MiB", "32 MiB", server.peak_mib() / 32, 1)

    path.write_text(text)
    words = text.split()
    ends = [len(words) * n // 100 for n in range(1, 101)]
    pinned("prose", path, [" ".join(words[end - 12 : end]) for end in ends])
    path.write_text(log.between(0, 140_000))
    pinned("the log", path, [log.between(end - 1, end).strip() for end in range(1400, 140_001, 1400)])
    path.unlink()

    common = ["the", "of", "and", "to", "in", "is", "it", "that", "was", "for"]
    unit = " ".join(rng.choices(common, k=300_000)) + "\n"
    missing = [" ".join(rng.choices(common, k=14)) for _ in range(1000)]
    growth("1,000 quotes of common words", path.parent, unit, missing)
    growth("8 KiB of one letter", path.parent, "a", ["a" * 8192])
