"""An S3 server on loopback (moto), behind a relay that counts what textslice asks of it."""

import http.client
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

from servers import check, free_port, require, running

BUCKET = "texts"


@dataclass
class Store:
    moto_port: int
    relay_port: int = 0
    # The status of each response, and the bytes of its body that have been sent.
    responses: list[list[int]] = field(default_factory=list)
    # Called once, before the next request for a range is passed on.
    before_a_range: Callable[[], None] | None = None

    @property
    def variables(self) -> dict[str, str]:
        """The whole environment of a client: static keys, and the relay's address."""
        endpoint = f"http://127.0.0.1:{self.relay_port}"
        return {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}

    def put(self, key: str, body: bytes, media_type: str = "text/plain") -> None:
        """An empty key makes the bucket."""
        connection = http.client.HTTPConnection("127.0.0.1", self.moto_port, timeout=300)
        # moto reads who is asking from this header, and checks no signature.
        who = "AWS4-HMAC-SHA256 Credential=test/20240101/us-east-1/s3/aws4_request, SignedHeaders=host, Signature=0"
        connection.request("PUT", f"/{BUCKET}/{quote(key)}", body, {"Content-Type": media_type, "Authorization": who})
        check(connection.getresponse().status == 200, f"moto refused {key!r}")
        connection.close()


def relay_for(store: Store) -> type[BaseHTTPRequestHandler]:
    class Relay(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if "Range" in self.headers and store.before_a_range:
                hook, store.before_a_range = store.before_a_range, None
                hook()
            connection = http.client.HTTPConnection("127.0.0.1", store.moto_port, timeout=300)
            connection.request("GET", self.path, headers=dict(self.headers))
            response = connection.getresponse()
            record = [response.status, 0]
            store.responses.append(record)
            with suppress(ConnectionError):
                self.send_response_only(response.status)
                for name, value in response.getheaders():
                    self.send_header(name, value)
                self.end_headers()
                while chunk := response.read(65536):
                    record[1] += len(chunk)
                    self.wfile.write(chunk)
            connection.close()

    return Relay


@contextmanager
def s3() -> Iterator[Store]:
    require("moto_server")
    store = Store(free_port())
    with (
        running(["moto_server", "--host", "127.0.0.1", "--port", str(store.moto_port)], store.moto_port),
        ThreadingHTTPServer(("127.0.0.1", 0), relay_for(store)) as relay,
    ):
        store.relay_port = relay.server_port
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        store.put("", b"")
        try:
            yield store
        finally:
            relay.shutdown()
