"""The benchmark's sections for spans of time, beside wc and lnav."""

import os
import random
import subprocess
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from bench_data import BATCH, GIB, Text, western
from bench_tools import (
    command_time_once,
    compare,
    first_request_once,
    in_turn,
    ms,
    report,
    seconds,
    settled,
    timed_get,
)
from servers import check, require, textslice

START = datetime(2026, 3, 1, tzinfo=UTC)
# Each form is how a minute is written, and a line in which `@` stands for that.
ISO = ("%Y-%m-%dT%H:%M", "@:{second:06.3f}Z {message}\n")
OTHER_FORMS = {
    "BSD syslog": ("%b %e %H:%M", "@:{whole:02} web1 app[712]: {message}\n"),
    "an access log": ("%d/%b/%Y:%H:%M", '192.0.2.17 - - [@:{whole:02} +0000] "{message}" 200 512\n'),
    "JSON with the time last": (
        "%Y-%m-%dT%H:%M",
        '{{"log":"{message}","stream":"stdout","time":"@:{second:06.3f}Z"}}\n',
    ),
}


class TimedLog:
    """It has one batch of lines for each minute. Within that, each is up to two seconds out of order."""

    def __init__(self, path: Path, size: int, form: tuple[str, str] = ISO) -> None:
        rng, (self.clock, line), self.template = random.Random(5147), form, ""
        for number, message in enumerate(western()):
            second = min(59.999, number * 60 / BATCH + 2 * rng.random())
            self.template += line.format(second=second, whole=int(second), message=message[13:-1])
        self.path, self.minutes = path, size // len(self.lines(0).encode())
        with path.open("w") as file:
            file.writelines(map(self.lines, range(self.minutes)))
        os.utime(path, ((START + timedelta(minutes=self.minutes)).timestamp(),) * 2)
        settled(path)

    def lines(self, minute: int) -> str:
        return self.template.replace("@", (START + timedelta(minutes=minute)).strftime(self.clock))

    def ask(self, minute: int) -> tuple[str, str]:
        """The query for a minute, and its answer."""
        return f"during={START + timedelta(minutes=minute):%Y-%m-%dT%H:%M}", self.lines(minute)

    def against_wc(self, work: str, measure: Callable[[], float], target: float) -> float:
        ours, wc = in_turn(measure, partial(command_time_once, "wc", "-l", self.path))
        compare(work, ours, "`wc -l`", wc, target)
        return ours


def lnav(log: TimedLog, minute: int) -> tuple[float, float]:
    """Its seconds and MiB for the lines of one minute."""
    start = START + timedelta(minutes=minute)
    hide = [f":hide-lines-before {start:%FT%T}", f":hide-lines-after {start:%FT%H:%M}:59.999"]
    with tempfile.TemporaryDirectory() as home, open(f"{home}/lines", "w+") as output:
        command: list[str | Path] = ["lnav", "-n", "-c", hide[0], "-c", hide[1], log.path]
        process = subprocess.Popen(command, stdout=output, env={**os.environ, "HOME": home, "TZ": "UTC"})
        usage = []
        taken = seconds(lambda: usage.append(os.wait4(process.pid, 0)[2]))
        output.seek(0)
        # It moves a line that is out of order to the time of the one before, so its edges may differ.
        check(abs(len(output.readlines()) - BATCH) < BATCH // 10, "lnav's minute")
    return taken, usage[0].ru_maxrss / 1024


def spans(log: TimedLog, name: str, lnav_runs: int) -> None:
    minute, size = log.minutes * 3 // 4, log.path.stat().st_size
    first = partial(first_request_once, log.path, *log.ask(minute))
    ours = log.against_wc(f"{name}: one minute, from a new server", first, 2.5)
    theirs, their_memory = sorted(lnav(log, minute) for _ in range(lnav_runs))[lnav_runs // 2]
    report("The same", ms(ours), f"lnav, {ms(theirs)} and {their_memory:,.0f} MiB", ours / theirs, 1)
    rng = random.Random(5147)
    with textslice(log.path.parent) as server:

        def span(minute: int) -> float:
            query, expected = log.ask(minute)
            return timed_get(server, f"/{log.path.name}?{query}", expected)

        def after_an_append() -> float:
            with log.path.open("a") as file:
                file.write(log.lines(log.minutes))
            log.minutes += 1
            return span(log.minutes - 1)

        span(minute)
        allowed = 32 + 0.005 * size / 2**20
        report(
            "Peak memory after it", f"{server.peak_mib():.1f} MiB", f"{allowed:.0f} MiB", server.peak_mib() / allowed, 1
        )
        log.against_wc("Another minute", lambda: span(rng.randrange(log.minutes)), 0.05)
        before, own = server.bytes_read(), len(log.lines(1).encode())
        span(1)
        read = server.bytes_read() - before
        report("Read for it", f"{read / 2**20:.2f} MiB", f"its lines, {own / 2**20:.2f} MiB", read / own, 1.25)
        log.against_wc("A minute that has just been appended", after_an_append, 0.05)


def times(_: Text, log_path: Path) -> None:
    require("lnav")
    path = log_path.parent / "timed.log"
    spans(TimedLog(path, GIB), "`during`", lnav_runs=3)
    for name, form in OTHER_FORMS.items():
        log = TimedLog(path, GIB, form)
        log.against_wc(f"One minute of {name}, from a new server", partial(first_request_once, path, *log.ask(9)), 2.5)
    path.unlink()


def huge_times(_: Text, log_path: Path) -> None:
    require("lnav")
    path = log_path.parent / "timed.log"
    spans(TimedLog(path, 10 * GIB), "`during` in 10 GiB", lnav_runs=1)
    path.unlink()
