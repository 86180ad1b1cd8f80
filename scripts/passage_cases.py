"""Pairs of an old and a new text, with links into the old one and the right answer to each."""

import random
import re
import subprocess
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path

SURVIVES = "Unchanged"
WORDLESS = "Unchanged, with no word in it"
EDITED = "Edited inside"
REMOVED = "Removed, 5 lines or more"
REMOVED_SHORT = "Removed, 1 to 3 lines"
DELETED = "A function, deleted with its comment"
REPLACED = "A function, replaced by another"
BRACE = "A line with no word, deleted"
COPIED = "Copied, then edited"
TRIMMED = "In a log that lost its start"
ROTATED = "Recurs in a rotated log"
WRAPPED = "Wrapped again"
TYPO = "Typo fixed"
FORMATTED = "Formatted"
KINDS = [SURVIVES, WORDLESS, EDITED, REMOVED, REMOVED_SHORT, DELETED, REPLACED, BRACE]
KINDS += [COPIED, TRIMMED, ROTATED, WRAPPED, TYPO, FORMATTED]

FORMATTERS = {
    ".py": ["ruff", "format", "--isolated", "--line-length=64", "--config=format.quote-style='single'", "-"],
    ".rs": ["rustfmt", "--edition=2021", "--config=max_width=64,hard_tabs=true,reorder_imports=false"],
}
WORD = re.compile(r"\w+")
# The first line of a function in Python, Rust, Go or JavaScript, or of a JavaScript method or a C function.
HEAD = re.compile(
    r"\s*(pub(\(\w+\))? |static |async )*(def|fn|func|function) "
    r"|\s*(?!if|for|while|switch|else|catch)\w[\w *]*\(.*\) \{$"
)
COMMENT = re.compile(r"\s*(//|/?\*|#|@)")


@dataclass
class Link:
    kind: str
    fragment: str
    # The characters of the new text that it should lead to. None if it should lead nowhere.
    truth: range | None
    # Whether an answer is right if it has the same words, whatever stands around them.
    by_words: bool = False
    # The passage as it was, if it is no longer there but may have been rewritten in its place.
    removed: str | None = None


@dataclass
class Case:
    old: str
    new: str
    links: list[Link] = field(default_factory=list)


def lines_of(text: str) -> list[str]:
    return re.findall(r"[^\n]*\n", text)


def chars_of(lines: list[str], start: int, end: int) -> range:
    before = sum(map(len, lines[:start]))
    return range(before, before + sum(map(len, lines[start:end])))


def git(repository: str, *arguments: str) -> bytes:
    return subprocess.run(["git", "-C", repository, *arguments], capture_output=True, check=True).stdout


def read_blob(repository: str, blob: str) -> str | None:
    """None unless it is UTF-8 with LF endings, of 20 lines to 200 KB."""
    try:
        text = git(repository, "cat-file", "blob", blob).decode()
    except UnicodeDecodeError:
        return None
    is_plain = text.endswith("\n") and not re.search("[\0\r\x85\ufeff]", text)
    return text if is_plain and text.count("\n") >= 20 and len(text) < 200_000 else None


def edited_files(repository: str, distance: int, rng: random.Random) -> Iterator[tuple[str, str, str]]:
    """A file's name, its blob at one commit, and its blob at most `distance` commits later."""
    commits = git(repository, "rev-list", "--first-parent", "--reverse", "HEAD").decode().split()
    seen = set()
    for index in rng.sample(range(len(commits) - 1), len(commits) - 1):
        later = commits[min(index + distance, len(commits) - 1)]
        changes = git(repository, "diff", "--raw", "--no-abbrev", "--diff-filter=M", commits[index], later)
        files = re.findall(r"^:100\d+ 100\d+ (\w+) (\w+) M\t(.*)", changes.decode(errors="replace"), re.MULTILINE)
        for old, new, name in rng.sample(files, min(len(files), 10)):
            if (old, new) not in seen:
                seen.add((old, new))
                yield name, old, new


def surviving_lines(repository: str, old: str, new: str, count: int) -> dict[int, int]:
    """Where each unchanged line is now, counted from zero."""
    places, line, shift = {}, 0, 0
    diff = git(repository, "diff", "--unified=0", "--text", old, new)
    for start, removed, added in re.findall(rb"^@@ -(\d+)(?:,(\d+))? \+\d+(?:,(\d+))? @@", diff, re.MULTILINE):
        removed, added = int(removed or 1), int(added or 1)
        first = int(start) - (removed > 0)
        places.update({n: n + shift for n in range(line, first)})
        line, shift = first + removed, shift + added - removed
    return places | {n: n + shift for n in range(line, count)}


def has_moved(line: str, old: str, new: str) -> bool:
    """Whether a line that git calls removed stands elsewhere, or with other indentation."""
    return len(WORD.findall(line)) >= 4 and old.count(line.strip()) == 1 and line.strip() in new


def real_edits(old: str, new: str, places: dict[int, int], rng: random.Random) -> Case:
    """`git diff` is the truth. A passage of which a line has only moved is not taken as removed."""
    case, before, after = Case(old, new), lines_of(old), lines_of(new)
    for is_short in [True] * 12 + [False] * 30:
        length = rng.choice([1, 1, 2, 3, 5, 10]) if is_short else rng.randint(5, 20)
        start = rng.randrange(len(before) - length + 1)
        end = start + length
        # Nobody cites blank lines alone.
        passage = "".join(before[start:end])
        if not passage.strip():
            continue
        kept = [places[line] for line in range(start, end) if line in places]
        truth = chars_of(after, kept[0], kept[-1] + 1) if kept else None
        is_unchanged = len(kept) == length and kept[-1] - kept[0] == length - 1
        has_its_ends = start in places and end - 1 in places and 2 * len(kept) >= length
        if is_short and is_unchanged:
            case.links.append(Link(SURVIVES if WORD.search(passage) else WORDLESS, f"line={start},{end}", truth))
        if not kept and not any(has_moved(line, old, new) for line in before[start:end]):
            kind = REMOVED if length >= 5 else REMOVED_SHORT
            case.links.append(Link(kind, f"line={start},{end}", None, removed=passage))
        # Git can align a blank line or a brace with another, and so split a passage that is whole.
        is_whole = truth and passage in new[truth.start : truth.stop]
        if not is_short and has_its_ends and not is_whole:
            case.links.append(Link(EDITED, f"line={start},{end}", truth))
    return case


def with_a_word_changed(text: str, rng: random.Random) -> str | None:
    words = [word for word in WORD.finditer(text) if len(word[0]) > 3]
    if not words:
        return None
    word = rng.choice(words)
    other = rng.choice([word[0][:-1], word[0] + "s", word[0][0] + "x" + word[0][2:] + "e", "other"])
    return text[: word.start()] + other + text[word.end() :] if other != word[0] else None


def functions_of(lines: list[str]) -> list[range]:
    """Those of 5 to 60 lines, without their comments. Each ends where the indentation comes back to its own."""
    functions = []
    for head, line in enumerate(lines):
        if not HEAD.match(line):
            continue
        inside = re.compile(re.escape(line[: len(line) - len(line.lstrip())]) + r"([ \t){]|where)|\s*$")
        end = next((n for n in range(head + 1, len(lines)) if not inside.match(lines[n])), len(lines))
        if end < len(lines) and lines[end].strip() == "}":
            end += 1
        while not lines[end - 1].strip():
            end -= 1
        if 5 <= end - head <= 60:
            functions.append(range(head, end))
    return functions


def function_removed(text: str, others: list[str], rng: random.Random) -> Iterator[Case]:
    """A function is deleted with its comment, or one of the `others` takes its place. It joins those afterwards."""
    lines = lines_of(text)
    functions = functions_of(lines)
    if not functions:
        return
    function = rng.choice(functions)
    passage, fragment = "".join(lines[function.start : function.stop]), f"line={function.start},{function.stop}"
    if text.count(passage) > 1:
        return
    first = function.start
    while first > 0 and COMMENT.match(lines[first - 1]):
        first -= 1
    while first > 0 and not lines[first - 1].strip():
        first -= 1
    yield Case(text, "".join(lines[:first] + lines[function.stop :]), [Link(DELETED, fragment, None)])
    unrelated = [other for other in others if other not in text and not is_related(other, passage)]
    if unrelated:
        new = "".join([*lines[: function.start], rng.choice(unrelated), *lines[function.stop :]])
        yield Case(text, new, [Link(REPLACED, fragment, None)])
    others.append(passage)


def is_related(one: str, other: str) -> bool:
    """Whether about half of their words are the same, in the same order."""
    return SequenceMatcher(None, WORD.findall(one), WORD.findall(other), autojunk=False).ratio() >= 0.5


def wordless_line_deleted(text: str, rng: random.Random) -> Case | None:
    lines = lines_of(text)
    # Of two alike in a row, neither can be said to be the one that went.
    wordless = [
        n
        for n in range(1, len(lines) - 1)
        if lines[n].strip() and not WORD.search(lines[n]) and lines[n] not in (lines[n - 1], lines[n + 1])
    ]
    if not wordless:
        return None
    line = rng.choice(wordless)
    return Case(text, "".join(lines[:line] + lines[line + 1 :]), [Link(BRACE, f"line={line},{line + 1}", None)])


def copied_then_edited(text: str, rng: random.Random) -> Case | None:
    """A function is copied under a new name, to either side or to the end. Then the original is edited."""
    lines = lines_of(text)
    heads = [n for n, line in enumerate(lines) if re.match(r"\s*(pub |static |async )*(def|fn|func|function) ", line)]
    functions = [(head, tail) for head, tail in zip(heads, heads[1:], strict=False) if 4 <= tail - head <= 40]
    if not functions:
        return None
    head, tail = rng.choice(functions)
    start = rng.randrange(head + 1, tail - 1)
    end = min(tail, start + rng.randint(1, 8))
    edited = with_a_word_changed("".join(lines[start:end]), rng)
    copy = [re.sub(r"(\w+)(?= ?[(<])", "another_one", lines[head], count=1), *lines[head + 1 : tail]]
    # Without a new name, nothing says which of the two is the original.
    if not edited or copy[0] == lines[head]:
        return None
    new = lines[:start] + lines_of(edited) + lines[end:]
    place = rng.choice([head, tail, len(lines)])
    new[place:place] = copy
    shift = len(copy) if place == head else 0
    return Case(text, "".join(new), [Link(COPIED, f"line={start},{end}", chars_of(new, start + shift, end + shift))])


def reworded(kind: str, old: str, new: str, rng: random.Random) -> Case | None:
    """Links to lines and sentences of a text whose words all stay, in order."""
    before, after, lines = list(WORD.finditer(old)), list(WORD.finditer(new)), lines_of(old)
    if old == new or [word[0] for word in before] != [word[0] for word in after]:
        return None
    case, offsets = Case(old, new), [0, *accumulate(map(len, lines))]
    sentences = [found.span() for found in re.finditer(r"[A-Z][a-z][^.]{20,300}\.(?=\s)", old)]
    for _ in range(12):
        first = rng.randrange(len(lines))
        last = min(len(lines), first + rng.randint(1, 10))
        fragment, (start, end) = f"line={first},{last}", (offsets[first], offsets[last])
        if kind == WRAPPED and sentences and rng.random() < 0.5:
            start, end = rng.choice(sentences)
            fragment = f"char={start},{end}"
        words = [now for word, now in zip(before, after, strict=True) if start <= word.start() < end]
        # Only passages that the change has touched count.
        if words and old[start:end] not in new:
            case.links.append(Link(kind, fragment, range(words[0].start(), words[-1].end()), by_words=True))
    return case


def wrapped_again(text: str, rng: random.Random) -> Case | None:
    def wrap(paragraph: re.Match[str]) -> str:
        return textwrap.fill(paragraph[0], width, break_long_words=False, break_on_hyphens=False) + "\n"

    width = rng.choice([50, 60, 100, 10_000])
    return reworded(WRAPPED, text, re.sub(r"(?m)(^[A-Za-z].*\n){2,}", wrap, text), rng)


def formatted(name: str, text: str, rng: random.Random) -> Case | None:
    command = FORMATTERS.get(Path(name).suffix)
    done = command and subprocess.run(command, input=text, capture_output=True, text=True, cwd="/")
    return reworded(FORMATTED, text, done.stdout, rng) if done and done.returncode == 0 else None


def typo_fixed(text: str, rng: random.Random) -> Case | None:
    sentences = list(re.finditer(r"[A-Z][a-z][^.]{20,300}\.(?=\s)", text))
    sentence = rng.choice(sentences) if sentences else None
    edited = sentence and with_a_word_changed(sentence[0], rng)
    if not sentence or not edited:
        return None
    start, end = sentence.span()
    link = Link(TYPO, f"char={start},{end}", range(start, start + len(edited)), by_words=True)
    return Case(text, text[:start] + edited + text[end:], [link])


def from_history(repository: str, distance: int, rng: random.Random) -> Iterator[Case]:
    functions: dict[str, list[str]] = {}
    for name, old_blob, new_blob in edited_files(repository, distance, rng):
        old, new = read_blob(repository, old_blob), read_blob(repository, new_blob)
        if not old or not new:
            continue
        yield real_edits(old, new, surviving_lines(repository, old_blob, new_blob, old.count("\n")), rng)
        if name.endswith((".md", ".rst", ".txt")):
            made = [wrapped_again(old, rng), typo_fixed(old, rng), typo_fixed(old, rng)]
        else:
            made = [copied_then_edited(old, rng), copied_then_edited(old, rng), formatted(name, old, rng)]
            made += function_removed(old, functions.setdefault(Path(name).suffix, []), rng)
            made.append(wordless_line_deleted(old, rng))
        yield from (case for case in made if case and case.links)


def from_log(path: Path, rng: random.Random) -> Iterator[Case]:
    """The two halves of a log stand for two days, and a part of each is drawn for every case."""
    lines = lines_of(path.read_text(errors="replace"))
    while True:
        size = min(rng.choice([60, 200, 1000]), len(lines) // 2)
        first, second = rng.randint(0, len(lines) // 2 - size), rng.randint(len(lines) // 2, len(lines) - size)
        old, new = lines[first : first + size], lines[second : second + size]

        start = rng.randrange(size // 2, size - 3)
        end, lost = start + rng.randint(1, 3), rng.randrange(1, size // 2)
        trimmed = old[lost:] + new
        link = Link(TRIMMED, f"line={start},{end}", chars_of(trimmed, start - lost, end - lost))
        yield Case("".join(old), "".join(trimmed), [link])

        # A message as the log has it, without the time before it.
        message = re.search(r"[A-Za-z][A-Za-z ]{15,}.*", old[start])
        if message and message[0] in "".join(new):
            offset = chars_of(old, start, end).start
            link = Link(ROTATED, f"char={offset + message.start()},{offset + message.end()}", None)
            yield Case("".join(old), "".join(new), [link])

        # A stack trace, of which the link may be to the middle. It recurs once or twice.
        trace = [f"\tat org.example.Service{rng.randrange(999)}.call(Service.java:{n})\n" for n in range(40)]
        trace = trace[: rng.choice([3, 10, 40])]
        for _ in range(rng.randint(1, 2)):
            place = rng.choice([start, rng.randrange(size)])
            new[place:place] = trace
        inside = rng.randrange(len(trace))
        link = Link(ROTATED, f"line={start + inside},{start + rng.randint(inside + 1, len(trace))}", None)
        yield Case("".join(old[:start] + trace + old[start:]), "".join(new), [link])
