"""The benchmark of `textslice check`, on a generated history."""

import json
import random
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from bench_data import Text
from bench_tools import command_time_once, compare, in_turn, seconds
from servers import check, release_binary

COMMITS, LINKS, FILES, LINES = 10_000, 1_000, 200, 300
WORDS = ["buffer", "client", "count", "error", "index", "length", "offset", "parse", "reader", "state", "value"]


def write_history(folder: Path, docs: int, writing: int) -> dict[str, str]:
    """The links are written during the first `writing` commits. It gives the first line that each meant, by label."""
    rng = random.Random(5147)

    def code() -> str:
        return "    let {}_{} = {}.{}({});\n".format(*rng.sample(WORDS, 4), rng.randrange(10**9))

    sources = {f"src/part{number % 10}/file{number}.rs": [code() for _ in range(LINES)] for number in range(FILES)}
    pages: dict[str, list[str]] = {f"docs/page{number}.md": [] for number in range(docs)}
    files, meant = sources | pages, dict[str, str]()
    subprocess.run(["git", "init", "--quiet", "--initial-branch=main", folder], check=True)
    with subprocess.Popen(["git", "-C", folder, "fast-import", "--quiet"], stdin=subprocess.PIPE, text=True) as git:
        assert git.stdin
        for commit in range(COMMITS):
            name = rng.choice(list(sources))
            changed, line = {name} if commit else set(files), rng.randrange(len(sources[name]))
            sources[name][line : line + rng.randrange(3)] = [code() for _ in range(rng.randrange(1, 3))]
            while len(meant) < min(LINKS, LINKS * (commit + 1) // writing):
                page, name, label = rng.choice(list(pages)), rng.choice(list(sources)), f"link {len(meant)}"
                line = rng.randrange(len(sources[name]) - 10)
                pages[page].append(f"See [{label}](../{name}#L{line + 1}-L{line + rng.randint(2, 10)}).\n")
                meant[label] = sources[name][line]
                changed.add(page)
            page = rng.choice(list(pages))
            if commit % 20 == 0 and writing > 1 and pages[page]:
                line = rng.randrange(len(pages[page]))
                pages[page][line] = f"{rng.choice(WORDS)} {pages[page][line]}"
                changed.add(page)
            git.stdin.write(
                f"commit refs/heads/main\ncommitter test <test@example.org> {10**9 + commit} +0000\ndata 0\n"
            )
            for name in sorted(changed):
                text = "".join(files[name])
                git.stdin.write(f"M 100644 inline {name}\ndata {len(text)}\n{text}\n")
    for command in [["gc", "--quiet"], ["checkout", "--quiet", "--force", "main"]]:
        subprocess.run(["git", "-C", folder, *command], check=True)
    return meant


def check_answers(folder: Path, meant: dict[str, str]) -> None:
    output = subprocess.run([release_binary(), "check", "--format=json"], cwd=folder, capture_output=True).stdout
    links = json.loads(output)["links"]
    certain = [link for link in links if link["status"] in ("ok", "moved")]
    check(len(links) == LINKS and len(certain) > LINKS / 4, f"{len(certain)} of {len(links)} links were followed")
    for link in certain:
        label = (folder / link["file"]).read_text().splitlines()[link["line"] - 1].split("[")[1].split("]")[0]
        name, lines = link["target"].split("#L")
        first = (folder / "docs" / name).read_text().splitlines(True)[int(lines.split("-")[0]) - 1]
        check(first == meant[label], f"{link} leads to other lines")


def links(_: Text, path: Path) -> None:
    def ours(folder: Path) -> float:
        return seconds(lambda: subprocess.run([release_binary(), "check"], cwd=folder, capture_output=True))

    def blame(folder: Path) -> float:
        return sum(command_time_once("git", "-C", folder, "blame", page) for page in folder.glob("docs/*"))

    for case, docs, writing in [
        ("in 20 docs that are often edited", 20, COMMITS),
        ("in one such doc", 1, COMMITS),
        ("in one doc from the first commit", 1, 1),
    ]:
        with tempfile.TemporaryDirectory(dir=path.parent) as name:
            folder = Path(name)
            check_answers(folder, write_history(folder, docs, writing))
            times = in_turn(partial(ours, folder), partial(blame, folder))
            compare(f"`check` of 1,000 links over 10,000 commits, {case}", times[0], "`git blame`", times[1], 3)
