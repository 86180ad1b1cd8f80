#!/usr/bin/env python3
"""Prints, as Markdown, the licences of the crates that are compiled into the binary on this platform."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

NOTICE = re.compile(r"(licen[sc]e|copying|copyright|notice|unlicense)", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    project = Path(__file__).parent.parent
    return subprocess.run(["cargo", *arguments], cwd=project, check=True, stdout=subprocess.PIPE, text=True).stdout


def notices(folder: Path) -> list[str]:
    """The texts of a crate's notices. Those of a C library that it holds are one folder down."""
    files = sorted([*folder.glob("*"), *folder.glob("*/*")])
    files = [file for file in files if file.is_file() and NOTICE.match(file.name) and file.suffix != ".rs"]
    return [file.read_text(errors="replace").strip() for file in files]


def main() -> None:
    tree = cargo("tree", "--locked", "--edges=normal,no-proc-macro", "--prefix=none", "--format={p}")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    crates_by_text: dict[str, list[str]] = defaultdict(list)
    print("# Libraries\n")
    for crate in json.loads(cargo("metadata", "--locked", "--format-version=1"))["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        if name in linked and crate["name"] != "textslice":
            print(f"- {name}: {crate['license']}, {crate['repository']}")
            for text in set(notices(Path(crate["manifest_path"]).parent)):
                crates_by_text[text].append(name)
    for text, crates in sorted(crates_by_text.items(), key=lambda item: (item[1], item[0])):
        print(f"\n## {', '.join(crates)}\n\n````text\n{text}\n````")


if __name__ == "__main__":
    main()
