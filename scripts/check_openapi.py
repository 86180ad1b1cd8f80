#!/usr/bin/env python3
"""Runs schemathesis against a loopback server and its own OpenAPI document."""

import subprocess
import tempfile
from pathlib import Path

from servers import require, textslice

# Half the requests name a file that exists. Else nearly all of them would end at 404.
CONFIG = """
[dictionaries.files]
values = ["a.txt", "empty.txt", "wide.txt"]
[parameters]
"path.path" = { dictionary = "files", probability = 0.5 }
# A response that follows its text would never end.
"query.follow" = "0"
"""
# A schema cannot say which parameters exclude each other, and unknown ones are ignored on purpose.
NOT_CHECKED = "positive_data_acceptance,negative_data_rejection"


def main() -> None:
    require("schemathesis")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "a.txt").write_text("one\ntwo\nthree\n")
        (root / "empty.txt").write_text("")
        (root / "wide.txt").write_text("é\r\n😀" * 9000, encoding="utf-16")
        (root / "schemathesis.toml").write_text(CONFIG)
        # Generated URLs must never be fetched.
        with textslice(root, "--no-remote") as server:
            command = ["schemathesis", "run", f"{server.url}/-/openapi.json", "--max-examples", "500", "--seed", "5147"]
            done = subprocess.run([*command, "--checks", "all", "--exclude-checks", NOT_CHECKED], cwd=root)
    raise SystemExit(done.returncode)


if __name__ == "__main__":
    main()
