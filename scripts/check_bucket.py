#!/usr/bin/env python3
"""Checks `serve s3://…` and `get s3://…` with moto on loopback."""

import gzip
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from urllib.parse import quote

from servers import Server, check, release_binary, textslice
from store import BUCKET, Store, s3

ROOT = f"s3://{BUCKET}/public"
ODD_NAMES = ["a b+c.txt", "100%25 #1?.txt", "résumé 日本.txt", "&<'\">.txt", "back\\slash", " spaced ", "~[x]{y}*|^"]
BROWSER = {"Accept": "text/html,*/*;q=0.8", "Accept-Encoding": "gzip, deflate, br, zstd"}


def numbered(start: int, end: int, word: str = "line") -> bytes:
    return "".join(f"{word} {number}\n" for number in range(start, end + 1)).encode()


def gives(server: Server, target: str, expected: bytes) -> None:
    reply = server.get(target)
    check((reply.status, reply.body) == (200, expected), f"{target} gave {reply.status} {reply.body[:200]!r}")


def names_in(server: Server, folder: str, limit: int) -> list[str]:
    names: list[str] = []
    query = f"?format=json&limit={limit}"
    while query:
        page = json.loads(server.get(folder + query).body)
        names += [entry["href"] for entry in page["entries"]]
        query = page["next"]
    return names


def listings(store: Store, server: Server) -> None:
    keys = [f"{number:04}.log" if number % 9 else f"{number:04}/inside" for number in range(1100)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda key: store.put(f"public/many/{key}", b"x\n"), keys))
    for limit in [1000, 271]:
        check(names_in(server, "/many/", limit) == [key.removesuffix("inside") for key in keys], f"pages of {limit}")

    # The last four are a folder's marker, a dot file, and keys that no path can name.
    for name in [*ODD_NAMES, "", ".env", "/double", "a\ttab"]:
        store.put(f"public/odd/{name}", f"{name}\n".encode())
    hrefs = names_in(server, "/odd/", 2)
    check(hrefs == [quote(name, safe="") for name in sorted(ODD_NAMES)], f"odd names were listed as {hrefs}")
    for name in ODD_NAMES:
        gives(server, f"/odd/{quote(name)}?L1", f"{name}\n".encode())

    store.put("public/empty/", b"")
    gives(server, "/empty/", b"")
    gives(server, "/", b"empty/\nmany/\nodd/\n")
    check(server.get("/odd").headers["Location"] == "odd/", "a folder's name with no slash")
    for key in ["secret", "public-2/secret", "publicsecret"]:
        store.put(key, b"secret\n")
    for target in ["/missing", "/missing/", "/odd/.env", "/../secret", "/%2E%2E/secret", "/../public-2/", "/secret"]:
        check(server.get(target).status == 404, f"{target} was found")
    check(b"secret" not in server.get("/?after=../").body, "a listing left the prefix")
    print("a bucket's listings: 1,100 keys in order, odd names, and nothing outside the prefix")


def small_texts(store: Store, server: Server) -> None:
    store.put("public/a.txt", numbered(1, 50))
    link = server.get("/a.txt?L20-L22&pin=passage").headers["Text-Fragment"]
    store.put("public/a.txt", b"new\n" + numbered(1, 50))
    reply = server.get(f"/a.txt?{link}")
    check((reply.body, reply.headers["Text-Integrity"]) == (numbered(20, 22), "moved"), "a passage that has moved")
    gives(server, "/a.txt?find=line+50", b"line 50\n")
    check(b"<mark>line 1" in gzip.decompress(server.get("/a.txt?L2", BROWSER).body), "the viewer")
    for key, body, media_type, text in [
        ("a.gz", gzip.compress(b"packed\n"), "application/gzip", "packed\n"),
        ("a.html", b"<html>\n", "text/html", "<html>\n"),
        ("koi.txt", b"\xa3\n", "text/plain; charset=koi8-r", "ё\n"),
        ("nothing", b"", "text/plain", ""),
    ]:
        store.put(f"public/{key}", body, media_type)
        gives(server, f"/{key}?L1", text.encode())
    command = [release_binary(), "get", f"{ROOT}/odd/{ODD_NAMES[1]}#L1"]
    output = subprocess.run(command, env=store.variables, capture_output=True, check=False)
    check(output.stdout == f"{ODD_NAMES[1]}\n".encode(), f"get gave {output}")
    print("small objects: passage links, search, the viewer, compression, charsets and get")


def large_texts(store: Store, one: Server, two: Server) -> None:
    count = 900_000
    store.put("public/big.log", numbered(1, count))
    for target in ["/big.log?tail=2", "/big.log?L9-L600000", "/big.log", "/a.txt"]:
        replies = [one.get(target), two.get(target)]
        answers = {(reply.status, reply.headers["ETag"], reply.body) for reply in replies}
        check(len(answers) == 1 and replies[0].status == 200, f"the replicas differ on {target}")
    for start in range(1000, count, 111_111):
        store.responses.clear()
        gives(one, f"/big.log?L{start}-L{start + 49}", numbered(start, start + 49))
        check(len(store.responses) <= 2 and sum(sent for _, sent in store.responses) <= 256 * 1024, "a slice's cost")

    store.put("public/big.log", numbered(1, count + 1))
    store.responses.clear()
    gives(one, "/big.log?tail=1", numbered(count + 1, count + 1))
    check(sum(sent for _, sent in store.responses) <= 256 * 1024, f"an append cost {store.responses}")

    for key in ["big.log", "big.csv"]:
        store.put(f"public/{key}", numbered(1, count))
        gives(one, f"/{key}?tail=1", numbered(count, count))
        # The check for changes is a range too if the text is a log, so this may come before or after it.
        store.before_a_range = partial(store.put, f"public/{key}", numbered(0, count, "word"))
        gives(one, f"/{key}?L300000", b"word 299999\n")
        store.before_a_range = partial(store.put, f"public/{key}", numbered(1, count, "last"))
        gives(one, f"/{key}?find=word+5", b"")
    print("large objects: ten times the spool, equal ETags on two replicas, and replaced in mid-read")


def main() -> None:
    flags = ["--spool-size", "1MiB", "--max-remote-size", "64KiB"]
    with (
        s3() as store,
        textslice(ROOT, *flags, variables=store.variables) as one,
        textslice(ROOT + "/", variables=store.variables) as two,
    ):
        listings(store, one)
        small_texts(store, one)
        large_texts(store, one, two)


if __name__ == "__main__":
    main()
