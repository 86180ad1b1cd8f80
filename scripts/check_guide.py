#!/usr/bin/env python3
"""Lints and runs the two programs in docs/quotes.md, and tries its table of offsets. It needs ruff, mypy and npm."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from servers import PROJECT, Server, check, require, textslice

GUIDE = (PROJECT / "docs/quotes.md").read_text()
LEASE = (
    "\ufeffLease 🏠\r\n\r\nThe tenant shall pay\r\nthe rent on the first day of each month.\r\n"
    "The landlord’s café is not part of the flat.\r\nEither side may give three months’ notice in writing.\r\n"
    "The flat is let for one year, and then from month to month.\r\nNo fires may be lit on the balcony at any time.\r\n"
)
QUOTES = ["shall pay the rent", "may keep a dog", "may give three months' notice in writing", "No fires may be lit"]


def run(*command: str | Path, given: str = "") -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, input=given, capture_output=True, text=True, cwd=PROJECT, timeout=300)
    check(done.returncode == 0, f"{command}: {done.stdout}{done.stderr}")
    return done


def program(language: str, path: Path) -> Path:
    [source] = re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)
    path.write_text(source)
    return path


def cites(command: list[str | Path], url: str, lease: Path) -> None:
    lease.write_bytes(LEASE.encode())
    made = run(*command, url, given=json.dumps(QUOTES, ensure_ascii=False))
    check(made.stderr.startswith('"may keep a dog": ') and len(json.loads(made.stdout)) == 3, f"{command}: {made}")

    def verdicts() -> list[str]:
        return [line.split()[0] for line in run(*command, url, "--check", given=made.stdout).stdout.splitlines()]

    check(verdicts() == ["verified"] * 3, f"{command}: {verdicts()}")
    edited = LEASE.replace("Lease", "A new lease").replace("three", "six").split("No fires")[0]
    lease.write_bytes(edited.encode())
    check(verdicts() == ["moved", "edited", "text-changed"], f"{command}: {verdicts()}")


def offsets(server: Server, lease: Path) -> None:
    lease.write_bytes(LEASE.encode())
    [result] = json.loads(server.post(f"/{lease.name}", b'["landlord\'s caf\\u00e9"]').body)["results"]
    chars, stored = ([result[end][unit] for end in ("start", "end")] for unit in ("char", "byte"))
    code_points = [result["selector"][2][end] for end in ("start", "end")]
    for (start, end), newline in [(chars, None), (code_points, "")]:
        with lease.open(encoding="utf-8-sig", newline=newline) as file:
            check(file.read()[start:end] == result["text"], f"Python's offsets with newline={newline!r}")
    check(lease.read_bytes()[slice(*stored)].decode() == result["text"], "byte offsets")
    for (start, end), expression in zip([chars, code_points], re.findall(r"`(\[\.\.\..*?)`", GUIDE), strict=True):
        script = f"const [text, start, end] = {json.dumps([LEASE[1:], start, end])}; console.log({expression})"
        check(run("node", "-e", script).stdout.strip() == result["text"], expression)


def main() -> None:
    require("node", "npx", "ruff", "mypy")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        python, javascript = program("python", root / "cite.py"), program("js", root / "cite.mjs")
        run("ruff", "check", "--no-cache", "--config", "ruff.toml", python)
        run("mypy", "--strict", "--cache-dir", "target/mypy", python)
        run("npx", "--no", "--", "eslint", "--stdin", given=javascript.read_text())
        with textslice(root) as server:
            cites([sys.executable, python], f"{server.url}/lease.txt", root / "lease.txt")
            cites(["node", javascript], f"{server.url}/lease.txt", root / "lease.txt")
            offsets(server, root / "lease.txt")
    print("The guide's programs make and check links, and its offsets hold.")


if __name__ == "__main__":
    main()
