"""The benchmark's sections for texts that are compressed, on another server or in a bucket."""

import os
import random
import statistics
import subprocess
import time
from functools import partial
from pathlib import Path

from bench_data import Text
from bench_tools import command_time_once, compare, in_turn, last_lines, ms, report, seconds, settled, timed_get
from servers import free_port, nginx, textslice
from store import BUCKET, seaweedfs

KIB, MIB = 1024, 1024 * 1024


def compressed(log: Text, log_path: Path) -> None:
    def first(path: Path) -> float:
        with textslice(path.parent) as server:
            taken = timed_get(server, f"/{path.name}?tail=50", last_lines(log)[1])
            peaks.append(server.peak_mib())
        return taken

    # Each has its tool's default window, in MiB. xz's faster match finder shortens only the compressing.
    for ending, compress, inflate, window in [
        ("zst", "zstd", "zstdcat", 2),
        ("xz", "xz -T2 --lzma2=preset=1,dict=8MiB", "xzcat", 8),
        ("bz2", "bzip2", "bzcat", 4),
    ]:
        path = log_path.with_name(f"big.log.{ending}")
        with log_path.open("rb") as text, path.open("wb") as packed:
            subprocess.run(compress.split(), stdin=text, stdout=packed, check=True)
        peaks: list[float] = []
        pipeline = partial(command_time_once, "sh", "-c", f'{inflate} "$0" | tail -n 50', settled(path))
        ours, theirs = in_turn(partial(first, path), pipeline, runs=3)
        compare(f"First request, last 50 lines, `.{ending}`", ours, f"`{inflate}` into `tail`", theirs, 1.2)
        report("Peak memory after it", f"{max(peaks):.1f} MiB", f"{64 + window} MiB", max(peaks) / (64 + window), 1)
        path.unlink()


def remote(log: Text, path: Path) -> None:
    port, sent, size = free_port(), path.with_name("sent"), path.stat().st_size
    config = (
        "log_format sent '$body_bytes_sent';"
        f"server {{ listen 127.0.0.1:{port}; root {path.parent}; access_log {sent} sent; }}"
    )
    budget = size // 10
    flags = ["--allow-private", f"127.0.0.1:{port}", "--spool-size", str(budget)]
    with nginx(config, port) as origin, textslice(path.parent, *flags) as server:
        target = f"/?url={origin.url}/{path.name}"
        timed_get(server, f"{target}&tail=50", last_lines(log)[1])
        costs = []
        for number in range(5):
            line = f"one more line, {number}\n"
            with path.open("a") as file:
                file.write(line)
            time.sleep(1.1)
            before = len(sent.read_text().split())
            timed_get(server, f"{target}&tail=1", line)
            time.sleep(0.1)
            costs.append(sum(map(int, sent.read_text().split()[before:])) - len(line))
        work = "Fetched beyond the new bytes, after an append to a remote log"
        report(work, f"{max(costs) / KIB:.0f} KiB", "256 KiB", max(costs) / (256 * KIB), 1)

        needle = f"{log.batches - 1:06}.19999%20"
        timed_get(server, f"{target}&find={needle}", log.between(log.line_count - 1, log.line_count))
        time.sleep(1.1)
        spool = server.metric("spool_bytes")
        work = "Disk, after counting and searching a remote log ten times the spool"
        report(work, f"{spool / MIB:.0f} MiB", f"the budget, {budget / MIB:.0f} MiB", spool / budget, 1)
        report("Peak memory after it", f"{server.peak_mib():.1f} MiB", "64 MiB", server.peak_mib() / 64, 1)
    os.truncate(path, size)


def https(log: Text, path: Path) -> None:
    """The last lines need the whole text. textslice keeps it on disk, and the ratio is to a curl that does not.

    A virtual machine may give its free memory back to the host, and then takes seconds to fill 1 GiB of page cache
    again, whoever writes it. So each run comes just after a file of twice that size was written and deleted.
    """
    key, certificate, copy = (path.with_name(name) for name in ["key.pem", "certificate.pem", "copy"])
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=origin -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], capture_output=True, check=True)
    port, tail = free_port(), last_lines(log)[1]
    config = (
        f"server {{ listen 127.0.0.1:{port} ssl; ssl_certificate {certificate}; ssl_certificate_key {key};"
        f"ssl_protocols TLSv1.3; root {path.parent}; location /whole/ {{ alias {path.parent}/; max_ranges 0; }} }}"
    )

    def fetch(url: str) -> float:
        with textslice(path.parent, "--allow-private", f"127.0.0.1:{port}", "--ca-file", str(certificate)) as server:
            return timed_get(server, f"/?url={url}&tail=50", tail)

    def curl(url: str, output: str | Path) -> float:
        command = ["curl", "--silent", "--fail", "--cacert", str(certificate), "--output", str(output), url]
        taken = seconds(partial(subprocess.run, command, check=True))
        copy.unlink(missing_ok=True)
        return taken

    ranged, whole = (f"https://127.0.0.1:{port}/{folder}{path.name}" for folder in ["", "whole/"])
    measures = [
        partial(fetch, ranged),
        partial(fetch, whole),
        partial(curl, whole, os.devnull),
        partial(curl, whole, copy),
    ]
    times: list[list[float]] = [[] for _ in measures]
    with nginx(config, port):
        for index in random.Random(1).sample(range(len(measures)), 15 * len(measures), counts=[15] * len(measures)):
            with copy.open("wb") as file:
                file.writelines([bytes(MIB)] * 2048)
            copy.unlink()
            times[index].append(measures[index]())
    *ours, discarding, saving = map(statistics.median, times)
    for origin, taken in zip(["offers ranges", "does not"], ours, strict=True):
        work = f"First request, last 50 lines over HTTPS, from an origin that {origin}"
        compare(work, taken, f"curl into a file, {ms(saving)}; into `/dev/null`", discarding, 1.5)


def bucket(_log: Text, _path: Path) -> None:
    """The object is uploaded from memory, so this text is smaller."""
    text, rng = Text("small.log", size=64 * MIB), random.Random(1)
    with seaweedfs() as store, textslice(f"s3://{BUCKET}", "--spool-size", "1MiB", variables=store.variables) as server:
        store.put(text.name, b"".join(text.chunks()))
        timed_get(server, f"/{text.name}?tail=50", last_lines(text)[1])
        requests, sizes = [], []
        for start in (rng.randrange(text.line_count - 50) for _ in range(200)):
            store.responses.clear()
            timed_get(server, f"/{text.name}?line={start},{start + 50}", text.between(start, start + 50))
            requests.append(sum(status != 304 for status, _ in store.responses))
            sizes.append(sum(sent for _, sent in store.responses))
    work = "Requests for a random 50-line slice in a bucket, beside the check for changes; the most of 200"
    report(work, f"{max(requests)}", "1", max(requests), 1)
    report("Fetched for it; the most", f"{max(sizes) / KIB:.0f} KiB", "256 KiB", max(sizes) / (256 * KIB), 1)
