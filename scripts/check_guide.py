#!/usr/bin/env python3
"""Follows docs/guide.md and the README as a reader would, and fails if a command does not do what they show.

In a `console` block, each command after `$ ` must print the lines below it. There, `…` stands for some text within a
line, or by itself for any lines. The commands of an `sh` block must only succeed. Each address on the server that is in
a link or in a `src` attribute must open. A free port takes the place of 8080.

It also lints and runs examples/cite.py and examples/cite.mjs, and tries the table of offsets in docs/links.md.
"""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from servers import PROJECT, Server, check, free_port, release_binary, require, running, textslice, wait_until

BLOCK_OR_LINK = re.compile(r"^```(\w*)\n(.*?)^```$|<(http://localhost:\d+/.*?)>", re.DOTALL | re.MULTILINE)
LINE_OR_HEREDOC = re.compile(r"^.*<<'EOF'\n(?:.*\n)*?EOF$|^.+$", re.MULTILINE)
LEASE = (
    "\ufeffLease 🏠\r\n\r\nThe tenant shall pay\r\nthe rent on the first day of each month.\r\n"
    "The landlord’s café is not part of the flat.\r\nEither side may give three months’ notice in writing.\r\n"
    "The flat is let for one year, and then from month to month.\r\nNo fires may be lit on the balcony at any time.\r\n"
)
QUOTES = ["shall pay the rent", "may keep a dog", "may give three months' notice in writing", "No fires may be lit"]


@dataclass
class Step:
    command: str
    # None if the page shows no output, so that the command must only succeed.
    shown: str | None = None


def steps_of(page: str) -> Iterator[Step]:
    for language, block, link in BLOCK_OR_LINK.findall(page):
        if language == "console":
            check(block.startswith("$ "), f"a console block must start with a command:\n{block}")
            for part in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, _, shown = part.partition("\n")
                yield Step(command, shown)
        elif language == "sh":
            for command in LINE_OR_HEREDOC.findall(block):
                # What cargo would build is the binary under test.
                if not command.startswith("cargo "):
                    yield Step(re.sub(r"^curl ", "curl --fail ", command))
        for address in [link] if link else re.findall(r'src="(.*?)"', block):
            yield Step(f"curl --fail -H 'Accept: text/html' {shlex.quote(address)}")


def is_as_shown(printed: str, shown: str) -> bool:
    pattern = ""
    for line in shown.splitlines():
        pattern += r"(?:.*\n)*" if line == "…" else ".+".join(map(re.escape, line.split("…"))) + r"\n"
    return re.fullmatch(pattern, printed) is not None


@contextmanager
def bash(folder: Path, variables: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """A shell that reads commands from its standard input. Whatever it has started ends with it."""
    with subprocess.Popen(["bash"], stdin=subprocess.PIPE, cwd=folder, env=variables, start_new_session=True) as shell:
        try:
            yield shell
        finally:
            os.killpg(shell.pid, signal.SIGKILL)


def enter(shell: subprocess.Popen[bytes], command: str, home: Path) -> tuple[int, str]:
    """Gives a command's exit status and all that it printed. The next command sees its variables and its `$?`."""
    printed, status = home / "printed", home / "status"
    status.write_text("")
    assert shell.stdin
    shell.stdin.write(f"{{ {command}\n}} </dev/null &>~/printed; s=$?; echo $s >~/status; (exit $s)\n".encode())
    shell.stdin.flush()
    wait_until(f"the end of `{command}`", lambda: status.read_text() or shell.poll() is not None)
    check(shell.poll() is None, f"this ended the shell: {command}")
    return int(status.read_text()), printed.read_text()


@contextmanager
def serving(command: str, folder: Path, port: int, variables: dict[str, str]) -> Iterator[str]:
    """Runs `textslice serve` as in the reader's other terminal, and gives its greeting."""
    greeting = Path(variables["HOME"], "greeting")
    script = f"cd {shlex.quote(str(folder))} && exec >~/greeting && exec {command}"
    with running(["bash", "-c", script], port, variables=variables):
        wait_until(f"`{command}` greets", greeting.read_text)
        yield greeting.read_text()


def newcomer(home: Path, port: int) -> dict[str, str]:
    """The variables of a user who has installed textslice, and has told git their name."""
    (home / "textslice").symlink_to(Path(release_binary()).resolve())
    (home / ".gitconfig").write_text("[user]\nname = Reader\nemail = reader@example.org\n")
    # On a terminal, curl shows none.
    (home / ".curlrc").write_text("no-progress-meter\n")
    path = f"{home}:{os.environ['PATH']}"
    return {"HOME": str(home), "PATH": path, "BROWSER": "true", "TEXTSLICE_LISTEN": f"127.0.0.1:{port}"}


def follow(page: str, folder: Path) -> None:
    port = free_port()
    steps = list(steps_of((PROJECT / page).read_text().replace(":8080", f":{port}")))
    check(any(step.shown for step in steps), f"{page} shows no output")
    with tempfile.TemporaryDirectory() as home, ExitStack() as server:
        variables = newcomer(Path(home), port)
        with bash(folder, variables) as shell:
            for step in steps:
                if step.command.startswith("textslice serve"):
                    server.close()
                    status, printed = 0, server.enter_context(serving(step.command, folder, port, variables))
                else:
                    status, printed = enter(shell, step.command, Path(home))
                report = f"{page}: $ {step.command}\nIt exited with {status}, and printed:\n{printed}"
                if step.shown is not None:
                    check(is_as_shown(printed, step.shown), f"{report}\nThe page shows:\n{step.shown}")
                # A failure is in order only where the page shows its message.
                check(status == 0 or step.shown, report)
    print(f"{page}: all {len(steps)} steps do what it shows.")


def run(*command: str | Path, given: str = "") -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, input=given, capture_output=True, text=True, cwd=PROJECT, timeout=300)
    check(done.returncode == 0, f"{command}: {done.stdout}{done.stderr}")
    return done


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
    expressions = re.findall(r"`(\[\.\.\..*?)`", (PROJECT / "docs/links.md").read_text())
    for (start, end), expression in zip([chars, code_points], expressions, strict=True):
        script = f"const [text, start, end] = {json.dumps([LEASE[1:], start, end])}; console.log({expression})"
        check(run("node", "-e", script).stdout.strip() == result["text"], expression)


def main() -> None:
    require("bash", "curl", "jq", "openssl", "git", "node", "npx", "ruff", "mypy")
    with tempfile.TemporaryDirectory() as guide, tempfile.TemporaryDirectory() as checkout:
        follow("docs/guide.md", Path(guide))
        # The README's reader is in a copy of the repository, and has a log.
        shutil.copytree(PROJECT / "src", Path(checkout, "src"))
        for file in [PROJECT / "LICENSE-MIT", Path(guide, "logs/app.log")]:
            shutil.copy(file, checkout)
        follow("README.md", Path(checkout))

    python, javascript = PROJECT / "examples/cite.py", PROJECT / "examples/cite.mjs"
    run("ruff", "check", "--no-cache", python)
    run("mypy", "--strict", "--cache-dir", "target/mypy", python)
    run("npx", "--no", "--", "eslint", javascript)
    with tempfile.TemporaryDirectory() as root, textslice(root) as server:
        lease = Path(root, "lease.txt")
        cites([sys.executable, python], f"{server.url}/lease.txt", lease)
        cites(["node", javascript], f"{server.url}/lease.txt", lease)
        offsets(server, lease)
    print("The example programs make and check links, and the table of offsets holds.")


if __name__ == "__main__":
    main()
