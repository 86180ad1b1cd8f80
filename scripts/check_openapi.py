#!/usr/bin/env python3
"""Runs schemathesis against a loopback server and its own OpenAPI document."""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

from servers import require, textslice

# Most requests name a file or a folder that exists, and many give sensible values.
# Else nearly all would end at 400 or 404.
VALUES = {
    "path.path": ["a.txt", "empty.txt", "wide.txt", "app.log", "app.log.1.gz", "logs"],
    "query.quote": ["two three", "order 7 failed"],
    "query.find": ["o", "failed"],
    "query.glob": ["*.txt", "app.log*"],
    "query.during": ["10:00..10:05", "2026-03-01", "15m"],
    "query.tz": ["UTC", "Europe/Berlin"],
    "query.time-format": ["%Y-%m-%d %H:%M:%S"],
}
# A schema cannot say which parameters exclude each other, and unknown ones are ignored on purpose.
NOT_CHECKED = "positive_data_acceptance,negative_data_rejection"


def config() -> str:
    lines = [f"dictionaries.d{index}.values = {json.dumps(values)}" for index, values in enumerate(VALUES.values())]
    # A response that follows its text would never end.
    lines += ["[parameters]", '"query.follow" = "0"']
    for index, name in enumerate(VALUES):
        lines.append(f'"{name}" = {{ dictionary = "d{index}", probability = {0.5 if index else 0.8} }}')
    return "\n".join(lines)


def main() -> None:
    require("schemathesis")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "a.txt").write_text("one\ntwo\nthree\n")
        (root / "empty.txt").write_text("")
        (root / "wide.txt").write_text("é\r\n😀" * 9000, encoding="utf-16")
        log = "".join(f"2026-03-01 10:{n:02}:00 order {n} failed\n  in charge\n" for n in range(60))
        (root / "logs").mkdir()
        for logs in [root, root / "logs"]:
            (logs / "app.log").write_text(log)
            (logs / "app.log.1.gz").write_bytes(gzip.compress(log.replace("03-01", "02-28").encode()))
        (root / "schemathesis.toml").write_text(config())
        # Generated URLs must never be fetched.
        with textslice(root, "--no-remote") as server:
            command = ["schemathesis", "run", f"{server.url}/-/openapi.json", "--max-examples", "500", "--seed", "5147"]
            done = subprocess.run([*command, "--checks", "all", "--exclude-checks", NOT_CHECKED], cwd=root)
    raise SystemExit(done.returncode)


if __name__ == "__main__":
    main()
