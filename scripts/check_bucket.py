#!/usr/bin/env python3
"""Checks `serve s3://…` and `get s3://…` with SeaweedFS and rclone on loopback."""

import gzip
import json
import subprocess
import zlib
from functools import partial
from urllib.parse import quote

from servers import Server, check, release_binary, textslice
from store import BUCKET, Store, rclone, seaweedfs

ROOT = f"s3://{BUCKET}/public"
ODD_NAMES = ["a b+c.txt", "100%25 #1?.txt", "résumé 日本.txt", "&<'\">.txt", " spaced ", "~[x]{y}*|^"]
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


def long_listing(store: Store, server: Server) -> None:
    """SeaweedFS has a folder `k/` before a file `k.txt`, and rclone has all folders first. S3 has neither."""
    keys = [f"k{number:04}.txt" for number in range(1100)] + [f"k{number:04}/in" for number in range(0, 1100, 9)]
    for key in [*keys, ".hidden", "z/in"]:
        store.put(f"public/many/{key}", b"x\n")
    for limit in [1000, 271, 10]:
        names = sorted(names_in(server, "/many/", limit))
        check(names == sorted(key.removesuffix("in") for key in [*keys, "z/in"]), f"pages of {limit}")
    gives(server, "/many/?after=k1099.txt", b"z/\n")
    check(server.get("/many").headers["Location"] == "many/", "a folder's name with no slash")
    print(f"{store.name}: each of {len(keys) + 1:,} names is listed once, in pages of three sizes")


def odd_keys(store: Store, server: Server) -> None:
    store.put("public/odd/", b"")
    # The last two are a dot file, and a key that no path can name.
    for name in [*ODD_NAMES, ".env", "a\ttab"]:
        store.put(f"public/odd/{name}", f"{name}\n".encode())
    hrefs = names_in(server, "/odd/", 2)
    check(hrefs == [quote(name, safe="") for name in sorted(ODD_NAMES)], f"odd names were listed as {hrefs}")
    for name in ODD_NAMES:
        gives(server, f"/odd/{quote(name)}?L1", f"{name}\n".encode())

    store.put("public/empty/", b"")
    gives(server, "/empty/", b"")
    gives(server, "/", b"empty/\nmany/\nodd/\n")
    check(server.get("/empty").headers["Location"] == "empty/", "an empty folder's name with no slash")
    for key in ["secret", "public-2/secret", "publicsecret"]:
        store.put(key, b"secret\n")
    for target in ["/missing", "/missing/", "/odd/.env", "/../secret", "/%2E%2E/secret", "/../public-2/", "/secret"]:
        check(server.get(target).status == 404, f"{target} was found")
    for after in ["../", "/", "/publicsecret", "/../"]:
        check(b"secret" not in server.get(f"/?after={after}").body, "a listing left the prefix")
    command = [release_binary(), "get", f"{ROOT}/odd/{ODD_NAMES[1]}#L1"]
    output = subprocess.run(command, env=store.variables, capture_output=True, check=False)
    check(output.stdout == f"{ODD_NAMES[1]}\n".encode(), f"get gave {output}")
    print(f"{store.name}: odd names, also for get, and nothing outside the prefix")


def small_texts(store: Store, server: Server) -> None:
    store.put("public/a.txt", numbered(1, 50))
    link = server.get("/a.txt?L20-L22&pin=passage").headers["Text-Fragment"]
    store.put("public/a.txt", b"new\n" + numbered(1, 50))
    reply = server.get(f"/a.txt?{link}")
    check((reply.body, reply.headers["Text-Integrity"]) == (numbered(20, 22), "moved"), "a passage that has moved")
    gives(server, "/a.txt?find=line+50", b"line 50\n")
    check(b"<mark>line 1" in gzip.decompress(server.get("/a.txt?L2", BROWSER).body), "the viewer")
    for key, body, headers, text in [
        ("a.gz", gzip.compress(b"packed\n"), {"content-type": "application/gzip"}, "packed\n"),
        ("encoded", gzip.compress(b"packed\n"), {"content-encoding": "gzip"}, "packed\n"),
        ("a.html", b"<html>\n", {"content-type": "text/html"}, "<html>\n"),
        ("koi.txt", b"\xa3\n", {"content-type": "text/plain; charset=koi8-r"}, "ё\n"),
        ("named", b"one\n", {"content-disposition": 'attachment; filename="résumé.txt"'}, "one\n"),
        ("authored", b"one\n", {"x-amz-meta-author": "José"}, "one\n"),
        ("nothing", b"", {}, ""),
    ]:
        store.put(f"public/{key}", body, headers)
        gives(server, f"/{key}?L1", text.encode())
    for coding in ["deflate", "br"]:
        store.put(f"public/{coding}", zlib.compress(b"packed\n"), {"content-encoding": coding})
        reply = server.get(f"/{coding}")
        check(reply.status == 502 and coding.encode() in reply.body, f"{coding} gave {reply}")
    store.put("public/unkept", b"one\n", {"cache-control": "no-store"})
    check("no-store" in server.get("/unkept?L1").headers["Cache-Control"], "no-store was dropped")
    print(f"{store.name}: passage links, search, the viewer, codings, charsets and an object's own headers")


def signatures(store: Store) -> None:
    """Over TLS, if the store speaks that."""
    variables = store.variables
    if store.tls_port:
        variables["AWS_ENDPOINT_URL"] = f"https://127.0.0.1:{store.tls_port}"
        variables["AWS_CA_BUNDLE"] = str(store.folder / "cert.pem")
    cases = [({}, b"line 2\n"), ({"AWS_SECRET_ACCESS_KEY": "wrong"}, b"AWS_SECRET_ACCESS_KEY")]
    cases += [({"AWS_CA_BUNDLE": ""}, b"certificate")] if store.tls_port else []
    for changes, said in cases:
        command = [release_binary(), "get", f"{ROOT}/a.txt#L3"]
        output = subprocess.run(command, env=variables | changes, capture_output=True, check=False)
        check(said in output.stdout + output.stderr, f"with {changes}, get gave {output}")
    print(f"{store.name}: a right and a wrong signature{', over TLS' if store.tls_port else ''}")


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
    gives(one, f"/big.log?quote=line+{count}+line+{count + 1}", numbered(count, count + 1).strip())
    check(b'"text":"line 7\\nline 8"' in two.post("/big.log", b'["line 7 line 8"]').body, "a batch")

    for key in ["big.log", "big.csv"]:
        store.put(f"public/{key}", numbered(1, count))
        gives(one, f"/{key}?tail=1", numbered(count, count))
        # The check for changes is a range too if the text is a log, so this may come before or after it.
        store.before_a_range = partial(store.put, f"public/{key}", numbered(0, count, "word"))
        # They lie in more blocks than the spool holds, so a range must be fetched.
        wanted = range(20_000, count, 20_000)
        expected = b"".join(numbered(line - 1, line - 1, "word") for line in wanted)
        gives(one, f"/{key}?{'&'.join(f'L{line}' for line in wanted)}", expected)
        store.before_a_range = partial(store.put, f"public/{key}", numbered(1, count, "last"))
        gives(one, f"/{key}?find=word+5", b"")
    print(f"{store.name}: objects of ten times the spool, equal ETags on two replicas, and replaced in mid-read")


def archives(store: Store) -> None:
    count = 4_000_000
    packed = gzip.compress(numbered(1, count), 0)
    store.put("public/old.log.1.gz", packed)
    flags = ["--spool-size", "1MiB", "--max-remote-size", "64KiB", "--cache-dir", str(store.folder / "indexes")]

    def cost(server: Server, key: str, line: int) -> int:
        store.responses.clear()
        gives(server, f"/{key}?L{line}", numbered(line, line))
        return sum(sent for _, sent in store.responses)

    with textslice(ROOT, *flags, variables=store.variables) as server:
        gives(server, "/old.log.1.gz?tail=1", numbered(count, count))
        check(0 < cost(server, "old.log.1.gz", 1_000_000) < len(packed) / 4, f"a slice cost {store.responses}")
        store.responses.clear()
        gives(server, "/old.log.1.gz", numbered(1, count))
        check(len(store.responses) <= 16, f"the whole text took {len(store.responses)} requests")
        gives(server, "/old.log.1.gz?find=line+1234567", numbered(1_234_567, 1_234_567))
    store.put("public/old.log.2.gz", packed)
    with textslice(ROOT, *flags, variables=store.variables) as server:
        # The first request is for the whole object, and fills the sockets' buffers.
        check(cost(server, "old.log.1.gz", 3_900_000) < len(packed) / 2, f"after a restart, {store.responses}")
        gives(server, "/old.log.2.gz?L7", numbered(7, 7))
        check(cost(server, "old.log.2.gz", 3_000_000) < len(packed) / 4, f"a copy cost {store.responses}")
        store.put("public/old.log.2.gz", packed + gzip.compress(numbered(count + 1, count + 1)))
        check(cost(server, "old.log.2.gz", count + 1) < len(packed) / 4, f"a new member cost {store.responses}")
        store.before_a_range = partial(store.put, "public/old.log.1.gz", gzip.compress(numbered(0, count, "word"), 1))
        gives(server, "/old.log.1.gz?L1500001", numbered(1_500_000, 1_500_000, "word"))
    print(f"{store.name}: gzip of 50 times the spool from the middle, restarted, copied, grown and replaced")


def rotated_logs(store: Store, server: Server) -> None:
    def day(number: int) -> bytes:
        return numbered(1, 99, f"03-{number:02} 10:15:00 order") + b"the same error\n"

    def get(*arguments: str) -> bytes:
        return subprocess.check_output([release_binary(), "get", *arguments], env=store.variables)

    store.put("public/logs/app.log", day(1))
    link = server.get("/logs/app.log?L100&pin=passage").headers["Text-Fragment"]
    for key, body in [("app.log.2.gz", gzip.compress(day(1))), ("app.log.1", day(2)), ("app.log", day(3))]:
        store.put(f"public/logs/{key}", body)
    store.put("public/logs/web/a.txt", b"another error\n")
    for name in ["app.log", "app.log.7"]:
        reply = server.get(f"/logs/{name}?{link}")
        check(reply.headers["Text-Location"] == "/logs/app.log.2.gz", f"a link to {name} gave {reply}")
        check(get(f"{ROOT}/logs/{name}#{link}") == b"the same error\n", f"get of a link to {name}")
    expected = [f"app.log{suffix}:the same error\n".encode() for suffix in [".2.gz", ".1", ""]]
    expected.append(b"web/a.txt:another error\n")
    gives(server, "/logs/?find=error", b"".join(expected))
    check(get(f"{ROOT}/logs/", "--find", "error") == b"".join(expected), "get of a folder")
    following = server.get("/logs/?find=error&limit=1").headers["Link"].split(">")[0][1:]
    gives(server, f"/logs/{following}", expected[1])
    gives(server, "/logs/?during=400d&find=error", b"".join(expected[:3]))
    check(server.get("/missing/?find=error").status == 404, "a search of a missing folder")
    print(f"{store.name}: a link into a rotated object, and a search of a folder")


def main() -> None:
    flags = ["--spool-size", "1MiB", "--max-remote-size", "64KiB"]
    for start in [seaweedfs, rclone]:
        with (
            start() as store,
            textslice(ROOT, *flags, variables=store.variables) as one,
            textslice(ROOT + "/", variables=store.variables) as two,
        ):
            long_listing(store, one)
            # rclone refuses such keys.
            if start is seaweedfs:
                odd_keys(store, one)
            small_texts(store, one)
            signatures(store)
            large_texts(store, one, two)
            archives(store)
            rotated_logs(store, one)


if __name__ == "__main__":
    main()
