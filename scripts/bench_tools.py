"""Takes the benchmark's times, and prints its rows."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench_data import Text
from servers import Server, check, textslice

RUNS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median(measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _ in range(RUNS))


def in_turn(one: Callable[[], float], other: Callable[[], float], runs: int = RUNS) -> tuple[float, float]:
    """The median of each. Taking turns spreads a slow spell of the machine over both."""
    pairs = [(one(), other()) for _ in range(runs)]
    return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)


def command_time_once(*command: str | Path) -> float:
    """The status 1 is allowed, since that is how a search says that it found nothing."""
    return seconds(lambda: check(subprocess.run(command, stdout=subprocess.PIPE).returncode in (0, 1), f"{command}"))


def command_time(*command: str | Path) -> float:
    return median(partial(command_time_once, *command))


def ms(time_taken: float) -> str:
    return f"{time_taken * 1000:,.{2 if time_taken < 0.01 else 0}f} ms"


def report(work: str, ours: str, baseline: str, ratio: float, target: float, at_least: bool = False) -> None:
    met = ratio >= target if at_least else ratio <= target
    goal = f"{'≥' if at_least else '≤'} {target:g}{'' if met else ' **missed**'}"
    print(f"| {work} | {ours} | {baseline} | {ratio:.{3 if ratio < 0.1 else 2}f} | {goal} |", flush=True)


def compare(work: str, ours: float, name: str, baseline: float, target: float) -> None:
    report(work, ms(ours), f"{name}, {ms(baseline)}", ours / baseline, target)


def timed_get(server: Server, target: str, expected: str) -> float:
    start = time.perf_counter()
    reply = server.get(target)
    taken = time.perf_counter() - start
    check((reply.status, reply.body.decode()) == (200, expected), f"{target} gave {reply.status} {reply.body[:200]!r}")
    return taken


def first_request_once(path: Path, query: str, expected: str) -> float:
    with textslice(path.parent) as server:
        return timed_get(server, f"/{path.name}?{query}", expected)


def first_request(path: Path, query: str, expected: str) -> float:
    return median(partial(first_request_once, path, query, expected))


def last_lines(text: Text) -> tuple[str, str]:
    return f"line={text.line_count - 50},", text.between(text.line_count - 50, text.line_count)


def settled(path: Path) -> Path:
    """Writing back to disk would take processor time from whatever is measured next."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
    time.sleep(0.1)
    return path
