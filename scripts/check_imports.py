#!/usr/bin/env python3
"""Fails if modules of one folder under src/ import each other in a circle.

A folder counts as one module among its siblings. A module may use what its parent defines.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
Name = tuple[str, ...]


def module_of(file: Path) -> Name:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def paths_in(tree: str) -> Iterator[Name]:
    """Each path of a `use` tree: `a::{b, c::d}` has two."""
    prefixes: list[Name] = [()]
    path: Name = ()
    for token in re.findall(r"\w+|[{},]", re.sub(r"\bas \w+", "", tree) + ","):
        if token == "{":
            prefixes.append(prefixes[-1] + path)
        elif token not in ",}":
            path += (token,)
            continue
        elif path:
            yield prefixes[-1] + path
        if token == "}":
            prefixes.pop()
        path = ()


def imports_of(file: Path) -> Iterator[Name]:
    """The paths that a file names outside its comments and tests, from the crate's root."""
    code = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])
    uses = r"\buse (\w+::[\w:{},*\s]+);"
    inline = re.findall(r"\b(?:crate|super)(?:::\w+)+", re.sub(uses, "", code))
    for tree in re.findall(uses, code) + inline:
        for path in paths_in(tree):
            base = () if path[0] == "crate" else module_of(file)
            while path[:1] == ("super",):
                base, path = base[:-1], path[1:]
            yield base + tuple(part for part in path if part not in ("crate", "self"))


def main() -> None:
    files = [file for file in sorted(SOURCE.rglob("*.rs")) if "test" not in str(module_of(file))]
    imports = {module_of(file): list(imports_of(file)) for file in files}

    def defined_at(path: Name) -> Name:
        """Follows a name that a module has only imported from its child."""
        for depth, name in enumerate(path):
            parent = path[:depth]
            if (*parent, name) in imports:
                continue
            for other in imports.get(parent, []):
                child = other[: depth + 1]
                if child[:-1] == parent and child in imports and child != other and other[-1] == name:
                    return defined_at(other)
            break
        return path

    graph: dict[Name, set[Name]] = defaultdict(set)
    for module, paths in imports.items():
        for path in map(defined_at, paths):
            for depth in range(1, len(module) + 1):
                if module[:depth] != path[:depth]:
                    if len(path) >= depth and path[:depth] in imports:
                        graph[module[:depth]].add(path[:depth])
                    break
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        circle = " -> ".join("::".join(module) for module in reversed(error.args[1]))
        sys.exit(f"a circle of imports: {circle}")
    print(f"no circles among {len(imports)} modules")


if __name__ == "__main__":
    main()
