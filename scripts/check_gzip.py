#!/usr/bin/env python3
"""Holds slices of files from gzip, pigz and bgzip against what zcat prints, also with saved indexes."""

import random
import subprocess
import tempfile
from pathlib import Path

from bench_data import Text
from servers import check, release_binary, require, textslice

SIZE = 20 * 1024 * 1024
PLACES = 10
# Each reads the text from the file `$0`.
COMMANDS = [
    'gzip -c "$0"',
    'gzip -1 --rsyncable <"$0"',
    'pigz <"$0"',
    'pigz -0 <"$0"',
    'pigz --independent --blocksize 32 <"$0"',
    'bgzip <"$0"',
    'head -c 7000001 "$0" | gzip; gzip </dev/null; tail -c +7000002 "$0" | pigz -9',
]


def main() -> None:
    require("gzip", "pigz", "bgzip", "zcat")
    rng = random.Random(5147)
    with tempfile.TemporaryDirectory() as folder:
        text, path = Text("text.log", size=SIZE).write(Path(folder)), Path(folder, "text.log.gz")
        for number, command in enumerate(COMMANDS):
            path.write_bytes(subprocess.check_output(["sh", "-c", command, text]))
            lines = subprocess.check_output(["zcat", path]).splitlines(keepends=True)
            cache = Path(folder, f".cache{number}")
            with textslice(folder, "--cache-dir", str(cache)) as server:
                for start in [len(lines) - 50, *rng.sample(range(len(lines)), PLACES)]:
                    reply = server.get(f"/{path.name}?line={start},{start + 50}")
                    check(reply.body == b"".join(lines[start : start + 50]), f"{command}: line {start}, from serve")
            check(len(list(cache.iterdir())) == 1, f"{command}: no index was saved")
            for start in rng.sample(range(len(lines)), PLACES):
                get = [release_binary(), "get", "--cache-dir", str(cache), f"{path}#line={start},{start + 50}"]
                check(subprocess.check_output(get) == b"".join(lines[start : start + 50]), f"{command}: line {start}")
            print(f"{command}: {2 * PLACES + 1} slices are zcat's")


if __name__ == "__main__":
    main()
