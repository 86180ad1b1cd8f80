"""Generates the benchmark's texts, the same on every run."""

import os
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from servers import check

GIB = 1 << 30
# Lines are made this many at a time. Each batch differs from the others in its first field.
BATCH = 20_000


def log_lines(accented: str) -> list[str]:
    """About 75 bytes each. One in ten names a city from `accented`."""
    rng = random.Random(5147)
    paths = ["/api/items", "/api/users/search", "/health", "/static/app.js", "/login"]
    return [
        f"@@@@@@.{n:05} {rng.choice(['INFO', 'INFO', 'WARN', 'DEBUG'])} GET {rng.choice(paths)} "
        f"id={rng.getrandbits(48):012x} {rng.randrange(900)}ms city="
        f"{rng.choice((accented if n % 10 == 3 else 'Leeds Springfield Wellington').split())}\n"
        for n in range(BATCH)
    ]


def cjk_lines() -> list[str]:
    rng = random.Random(5147)
    letters = "接続設定保存時間利用者情報処理完了しましたのにをがですデータ、。"
    return [f"@@@@@@.{n:05} {''.join(rng.choices(letters, k=rng.randrange(10, 32)))}\n" for n in range(BATCH)]


def western() -> list[str]:
    return log_lines("Köln Besançon Málaga Zürich")


def real_lines() -> list[bytes]:
    """Those of the `*.log` files under the folder `REAL_LOGS`, without their endings. None without that variable."""
    folder = os.environ.get("REAL_LOGS")
    if not folder:
        return []
    lines = [line for log in sorted(Path(folder).rglob("*.log")) for line in log.read_bytes().splitlines()]
    check(lines, f"there are no logs under {folder}")
    return lines


@dataclass
class Text:
    name: str
    lines: Callable[[], list[str]] = western
    codec: str = "utf-8"
    ending: str = "\n"
    size: int = GIB

    def __post_init__(self) -> None:
        self.template = self.lines()
        self.batches = self.size // len(self.encode(self.batch(0)))
        self.line_count = self.batches * BATCH
        self.char_count = self.batches * sum(map(len, self.template))

    def batch(self, index: int) -> str:
        return "".join(self.template).replace("@@@@@@", f"{index:06}")

    def encode(self, text: str) -> bytes:
        return text.replace("\n", self.ending).encode(self.codec)

    def between(self, start: int, end: int) -> str:
        """Lines as `format=text` gives them."""
        lines = (self.template[n % BATCH].replace("@@@@@@", f"{n // BATCH:06}") for n in range(start, end))
        return "".join(lines).replace("\n", self.ending)

    def chunks(self) -> Iterator[bytes]:
        if self.codec == "utf-16-le":
            yield b"\xff\xfe"
        encoded, gap = self.encode("".join(self.template)), self.encode("@@@@@@")
        yield from (encoded.replace(gap, self.encode(f"{index:06}")) for index in range(self.batches))

    def write(self, folder: Path) -> Path:
        path = folder / self.name
        with path.open("wb") as file:
            file.writelines(self.chunks())
        return path
