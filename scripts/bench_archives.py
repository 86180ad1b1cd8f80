"""The benchmark's sections for a large gzipped log, beside gztool and `rg -z`."""

import random
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from bench_data import BATCH, GIB, Text, real_lines, western
from bench_tools import command_time_once, compare, in_turn, report, seconds, settled, timed_get
from servers import check, release_binary, require, textslice

MIB = 1 << 20
SIZE = 3 * GIB


def varied_lines() -> list[str]:
    """Real messages in a random order, which compress less well than in their own."""
    lines = [line.decode(errors="replace") for line in real_lines()]
    chosen = random.Random(5147).choices(lines, k=BATCH) if lines else []
    return [f"@@@@@@.{n:05} {line}\n" for n, line in enumerate(chosen)] or western()


def write_gzipped(text: Text, path: Path, members: int) -> Path:
    """Each member holds the whole text."""
    with tempfile.TemporaryFile(dir=path.parent) as member, path.open("wb") as file:
        with subprocess.Popen(["gzip"], stdin=subprocess.PIPE, stdout=member) as gzip:
            assert gzip.stdin
            gzip.stdin.writelines(text.chunks())
        for _ in range(members):
            member.seek(0)
            shutil.copyfileobj(member, file)
    return settled(path)


def printing(expected: str, *command: str | Path) -> float:
    """The time of a command, which must print that."""
    return seconds(lambda: check(subprocess.check_output(command).decode() == expected, f"{command}"))


def measure(folder: Path, members: int, runs: int) -> None:
    require("gztool")
    text = Text("archive.log", varied_lines, size=SIZE)
    path, cache, index = write_gzipped(text, folder / "archive.log.gz", members), folder / "cache", folder / "index.gzi"
    size, name = members * text.batches * len(text.encode(text.batch(0))), f"{members * SIZE // GIB} GiB gzipped"
    peaks = []

    def first() -> float:
        shutil.rmtree(cache, ignore_errors=True)
        with textslice(folder, "--cache-dir", str(cache)) as server:
            taken = timed_get(server, f"/{path.name}?tail=50", text.between(text.line_count - 50, text.line_count))
            server.get(f"/{path.name}?find=FATALX")
            peaks.append(server.peak_mib())
        return taken

    def index_anew() -> float:
        index.unlink(missing_ok=True)
        return command_time_once("gztool", "-v0", "-x", "-i", "-I", index, path)

    ours, theirs = in_turn(first, index_anew, runs)
    compare(f"{name}: first request, last 50 lines", ours, "`gztool -xi`", theirs, 0.7)
    allowed = 48 + 0.005 * size / MIB
    report("Peak memory after it and a search", f"{max(peaks):.1f} MiB", f"{allowed:.0f} MiB", max(peaks) / allowed, 1)
    saved = sum(file.stat().st_size for file in cache.iterdir())
    report("Its saved index", f"{saved / MIB:.1f} MiB", "1% of the text", saved / (0.01 * size), 1)

    get, rng = [release_binary(), "get", "--cache-dir", str(cache)], random.Random(1)
    times = []
    for _ in range(40):
        start = rng.randrange(text.line_count - 50)
        expected, line = text.between(start, start + 50), members // 2 * text.line_count + start
        slice_ours = printing(expected, *get, f"{path}#line={line},{line + 50}")
        times.append((slice_ours, printing(expected, "gztool", "-v0", "-I", index, f"-L{line + 1}", "-R50", path)))
    ours, theirs = (sum(column) / len(times) for column in zip(*times, strict=True))
    compare("`get` of 50 lines with that index; the mean of 40 places", ours, "`gztool -L`", theirs, 1.5)

    needle, found = f"{text.batches - 1:06}.19999 ", members * text.between(text.line_count - 1, text.line_count)
    search = partial(printing, found, *get, "--find", needle, path)
    ours, theirs = in_turn(search, partial(printing, found, "rg", "-zF", needle, path), runs)
    compare("`get --find` with that index", ours, "`rg -z`", theirs, 0.25)
    shutil.rmtree(cache)
    index.unlink()
    path.unlink()


def archive(_: Text, log_path: Path) -> None:
    measure(log_path.parent, members=1, runs=3)


def huge_archive(_: Text, log_path: Path) -> None:
    measure(log_path.parent, members=10, runs=1)


def plain_tail(log: Text, path: Path) -> None:
    expected = log.between(log.line_count - 50, log.line_count)
    get = partial(printing, expected, release_binary(), "get", "--tail", "50", path)
    ours, theirs = in_turn(get, partial(printing, expected, "tail", "-n50", path))
    compare("`get --tail 50`", ours, "`tail`", theirs, 5)
