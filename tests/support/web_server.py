"""A web server for the files of a folder, on the loopback address. It counts what it sends, and fails when told to."""

import os
import re
import sys
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from unittest.mock import patch
from urllib.parse import parse_qs, unquote

DROP, CUT = "drop the connection", "send half of the body"


class Request(NamedTuple):
    method: str
    path: str
    query: str
    first: int  # the first byte that is asked for
    headers: object


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_GET(self):
        server, (path, _, query) = self.server, self.path.partition("?")
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", "")) if server.has_ranges else None
        request = Request(self.command, unquote(path), query, int(asked[1]) if asked else 0, self.headers)
        server.requests.append(request)
        fault, file = server.fault(request), server.file_for(request)
        with suppress(OSError):
            if fault == DROP:
                self.close_connection = True
            elif isinstance(fault, int):
                self._answer(fault)
            elif file.is_file():
                self._send(file, asked, fault == CUT)
            elif server.lists and "delimiter" in query:
                self._answer(200, _bucket_listing(file, parse_qs(query).get("prefix", [""])[0]))
            elif server.lists == "pages" and file.is_dir() and path.endswith("/"):
                self._answer(200, _page(file, path))
            elif server.lists == "pages" and file.is_dir():
                self._answer(301, Location=f"http://{self.headers['Host']}{path}/")
            else:
                self._answer(404)

    def do_HEAD(self):
        self.do_GET()

    def _send(self, file, asked, is_cut):
        status = file.stat()
        first, last = (int(asked[1]), min(int(asked[2]), status.st_size - 1)) if asked else (0, status.st_size - 1)
        headers = {"Content-Range": f"bytes {first}-{last}/{status.st_size}"} if asked else {}
        if self.server.states_versions:
            headers["ETag"] = f'"{status.st_mtime_ns}"'
        if self.command == "HEAD":
            self._answer(206 if asked else 200, length=last + 1 - first, **headers)
            return
        with file.open("rb") as stream:
            stream.seek(first)
            body = stream.read(last + 1 - first)
        self._answer(206 if asked else 200, body[: len(body) // 2] if is_cut else body, len(body), **headers)
        self.close_connection = is_cut

    def _answer(self, status, body=b"", length=None, **headers):
        self.send_response(status)
        for key, value in {**headers, "Content-Length": len(body) if length is None else length}.items():
            self.send_header(key, value)
        self.end_headers()
        if self.command == "GET":
            self.server.sent += len(body)
            self.wfile.write(body)


def _page(folder, path):
    names = (file.name + "/" * file.is_dir() for file in sorted(folder.iterdir()))
    links = "".join(f'<a href="{name}">{name}</a>\n' for name in names)
    return f"<html><head><title>Index of {path}</title></head><body>\n{links}</body></html>".encode()


def _bucket_listing(bucket, prefix):
    entries = [
        f"<CommonPrefixes><Prefix>{prefix}{file.name}/</Prefix></CommonPrefixes>"
        if file.is_dir()
        else f"<Contents><Key>{prefix}{file.name}</Key><Size>{file.stat().st_size}</Size>"
        "<LastModified>2024-01-01T00:00:00.000Z</LastModified></Contents>"
        for file in sorted((bucket / prefix).glob("*"))
    ]
    return f"<ListBucketResult><Prefix>{prefix}</Prefix>{''.join(entries)}</ListBucketResult>".encode()


class _Server(ThreadingHTTPServer):
    request_queue_size = 256  # GDAL opens a connection for each range at once

    def handle_error(self, *_):
        """A client may hang up at any time."""


@contextmanager
def served(folder, lists=""):
    """`lists` is "pages" for an index of each folder, or "buckets" for S3's listings.

    The server's `fault` gives for each request None, a status, `DROP` or `CUT`.
    """
    server = _Server(("127.0.0.1", 0), _Handler)
    server.lists, server.has_ranges, server.states_versions = lists, True, True
    server.requests, server.sent = [], 0
    server.fault, server.file_for = lambda _: None, lambda request: folder / request.path.lstrip("/")
    server.host = f"127.0.0.1:{server.server_port}"
    server.url = f"http://{server.host}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    proxies = {"no_proxy": "127.0.0.1", "http_proxy": server.url, "https_proxy": server.url}
    try:
        with patch.dict(os.environ, proxies):  # so that a request for any other host also ends here
            yield server
    finally:
        server.shutdown()
        server.server_close()
        for name in [name for name in sys.modules if name.endswith("storage.remote.waiting")]:  # under either name
            sys.modules[name].end_idle_threads()  # a job does that itself, but a bare read keeps its connection
    strays = [request.path for request in server.requests if request.headers["Host"] != server.host]
    assert not strays, strays


def bucket_options(server):
    """GDAL's options that send /vsis3 to `server` with made-up keys, and let it look nowhere else for any."""
    return {
        "AWS_S3_ENDPOINT": server.host,
        "AWS_HTTPS": "NO",
        "AWS_VIRTUAL_HOSTING": "FALSE",
        "AWS_ACCESS_KEY_ID": "MADEUPID",
        "AWS_SECRET_ACCESS_KEY": "MADEUPKEY",
        "AWS_REGION": "nowhere",
        "AWS_CONFIG_FILE": os.devnull,
        "CPL_AWS_CREDENTIALS_FILE": os.devnull,
        "CPL_AWS_WEB_IDENTITY_ENABLE": "NO",
        "CPL_AWS_AUTODETECT_EC2": "NO",
        "CPL_AWS_EC2_API_ROOT_URL": server.url,  # without detection, GDAL would ask this address if it had no keys
    }
