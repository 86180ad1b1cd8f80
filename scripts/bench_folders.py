"""The benchmark's sections for rotated logs and folders, beside zgrep and ripgrep."""

import random
import re
import shutil
import subprocess
import threading
from functools import partial
from pathlib import Path

from bench_archives import MIB, printing, varied_lines
from bench_data import Text
from bench_tools import command_time_once, compare, in_turn, report, seconds, settled, timed_get
from servers import check, release_binary, textslice

DAY = 128 * MIB


def write_series(folder: Path, days: int) -> Text:
    """`app.log`, and the gzipped days before it. Each has the same messages, under its own number."""
    text = Text("app.log", varied_lines, size=DAY)
    folder.mkdir()
    for age in range(days, -1, -1):
        path = folder / (f"app.log.{age}" if age else "app.log")
        with path.open("wb") as file:
            file.writelines(chunk.replace(b"\n00", b"\n%02d" % age) for chunk in text.chunks())
        if age:
            subprocess.run(["gzip", path], check=True)
    for path in folder.iterdir():
        settled(path)
    return text


def rotated_link(_: Text, log_path: Path) -> None:
    folder, cache = log_path.parent / "month", log_path.parent / "cache"
    text = write_series(folder, 30)
    get, line = [release_binary(), "get", "--cache-dir", str(cache)], text.line_count - 100
    pinned = subprocess.check_output([*get, "--link", f"{folder}/app.log.30.gz#line={line},{line + 1}"], text=True)
    link, expected = pinned.strip().replace("app.log.30.gz", "app.log"), "30" + text.between(line, line + 1)[2:]

    def follow() -> float:
        return seconds(
            lambda: check(subprocess.run([*get, link], capture_output=True).stdout == expected.encode(), link)
        )

    zgrep = partial(printing, expected, "zgrep", "-ahF", expected[:13], *folder.glob("*.gz"))
    first = follow()
    ours, theirs = in_turn(follow, zgrep, runs=3)
    compare("`get` of a link into the 30th of 30 gzipped days, with saved indexes", ours, "`zgrep`", theirs, 0.1)
    compare("The same with none", first, "`zgrep`", theirs, 1)
    shutil.rmtree(folder)
    shutil.rmtree(cache)


def week(_: Text, log_path: Path) -> None:
    folder, cache = log_path.parent / "week", log_path.parent / "cache"
    write_series(folder, 6)
    rg: list[str | Path] = ["rg", "-azF", ".19999 ", folder]
    expected = subprocess.check_output([*rg, "--sortr", "path"], text=True).replace(f"{folder}/", "")
    get = [release_binary(), "get", "--cache-dir", str(cache), "--find", ".19999 ", "--limit", "all", str(folder)]

    def search(is_first: bool) -> float:
        if is_first:
            shutil.rmtree(cache, ignore_errors=True)
        return seconds(lambda: check(subprocess.check_output(get, text=True) == expected, "the week's lines"))

    for name, is_first in [("with no index", True), ("with saved indexes", False)]:
        ours, theirs = in_turn(partial(search, is_first), lambda: seconds(lambda: subprocess.check_output(rg)))
        compare(f"`get --find` in a week of logs, six of them gzipped, {name}", ours, "`rg -z`", theirs, 1)
    shutil.rmtree(folder)
    shutil.rmtree(cache)


def write_small_files(folder: Path, count: int) -> str:
    """Of 2 to 80 lines, a hundred to a folder, half of them logs. It gives the lines that have `needle`."""
    rng, lines, expected = random.Random(5147), varied_lines(), ""
    for number in range(count):
        path = folder / f"{number // 100:03}" / f"file{number % 100:02}.{'log' if number % 2 else 'txt'}"
        path.parent.mkdir(parents=True, exist_ok=True)
        needle = f"a needle in {number}\n" if number % 50 == 7 else ""
        path.write_text("".join(rng.choices(lines, k=rng.randrange(2, 80))) + needle)
        expected += needle and f"{path.relative_to(folder)}:{needle}"
    settled(path)
    return expected


def peaks_of_a_search(folder: Path, expected: str) -> tuple[float, int]:
    """A new server's MiB and descriptors."""
    with textslice(folder, "--max-folder-files", "100000") as server:
        search = threading.Thread(target=timed_get, args=(server, "/?find=needle&limit=all", expected))
        search.start()
        descriptors = 0
        while search.is_alive():
            descriptors = max(descriptors, server.descriptors())
        return server.peak_mib(), descriptors


def small_files(_: Text, log_path: Path) -> None:
    folder = log_path.parent / "small"
    expected = write_small_files(folder, 5000)

    def rg() -> float:
        return seconds(lambda: subprocess.check_output(["rg", "needle", folder]))

    get = partial(printing, expected, release_binary(), "get", "--find", "needle", "--limit", "all", folder)
    ours, theirs = in_turn(get, rg, runs=21)
    compare("`get --find` in 5,000 small files", ours, "`rg`", theirs, 2)
    counts: list[list[str | Path]] = [
        [release_binary(), "get", "--count", "--find", "INFO", folder],
        ["rg", "--count", "INFO", folder],
    ]
    check(
        len({frozenset(re.findall(rb"\d+/file.*", subprocess.check_output(count))) for count in counts}) == 1, "counts"
    )
    with textslice(folder) as server:
        ours, theirs = in_turn(partial(timed_get, server, "/?find=needle&limit=all", expected), rg, runs=21)
    compare("The same from a server", ours, "`rg`", theirs, 2)
    ours, theirs = in_turn(partial(command_time_once, *counts[0]), partial(command_time_once, *counts[1]), runs=21)
    compare("`get --count` of a word that nearly all of them have", ours, "`rg -c`", theirs, 2)
    memory, descriptors = peaks_of_a_search(folder, expected)
    more_memory, more_descriptors = peaks_of_a_search(folder, write_small_files(folder, 50_000))
    report(
        "Peak memory with 50,000 files", f"{more_memory:.1f} MiB", f"5,000, {memory:.1f} MiB", more_memory / memory, 2
    )
    report("Its open files", str(more_descriptors), f"5,000, {descriptors}", more_descriptors / descriptors, 2)
    shutil.rmtree(folder)
