"""A real influxd 1.6 on loopback, behind a proxy that gives it the write API and the token check of InfluxDB 2."""

import gzip
import json
import socket
import subprocess
import threading
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from tests.records.recording import PATIENCE_S, wait_until

TOKEN = "not-a-real-token-0123456789"
_CONFIG = """
reporting-enabled = false
bind-address = "127.0.0.1:{rpc_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
"""


class Influxd:
    def __init__(self, program, folder):
        self._program, self._folder = program, folder
        self._process = None

    def start(self):
        if self._process:
            return
        with ExitStack() as stack:
            probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
            self._port, rpc_port = (probe.getsockname()[1] for probe in probes)
        config = self._folder / "influxd.conf"
        config.write_text(_CONFIG.format(folder=self._folder, port=self._port, rpc_port=rpc_port))
        with (self._folder / "influxd.log").open("a") as log:
            self._process = subprocess.Popen([self._program, "run", "-config", config], stdout=log, stderr=log, env={})
        wait_until(self._is_up)

    def kill(self):
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()

    def post(self, path, body=b"", **query):
        if not self._process:
            raise ConnectionRefusedError
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE_S)) as connection:
            connection.request("POST", f"{path}?{urlencode(query)}", body)
            reply = connection.getresponse()
            return reply.status, reply.read()

    def query(self, text, database=""):
        """Each row without its empty columns."""
        _, body = self.post("/query", q=text, db=database, epoch="ns")
        (result,) = json.loads(body)["results"]
        assert "error" not in result, result
        return [
            {name: value for name, value in zip(series["columns"], row, strict=True) if value is not None}
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def _is_up(self):
        assert self._process.poll() is None, (self._folder / "influxd.log").read_text()
        with suppress(OSError):
            return self.post("/query", q="SHOW DATABASES")[0] == 200


class Proxy(ThreadingHTTPServer):
    """`meddle` sees each body first, and may answer in the server's place. While influxd is down, it hangs up."""

    def __init__(self, influxd):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.influxd, self.url = influxd, f"http://127.0.0.1:{self.server_port}"
        self.meddle = lambda body: None
        self.requests = self.lines = 0
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        with suppress(OSError, HTTPException):
            status, body = self._answer(gzip.decompress(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def _answer(self, body):
        proxy, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        proxy.requests += 1
        if url.path != "/api/v2/write":
            return 404, b"404 page not found"
        if self.headers["Authorization"] != f"Token {TOKEN}":
            return 401, b'{"code": "unauthorized", "message": "unauthorized access"}'
        if answer := proxy.meddle(body):
            return answer
        status, said = proxy.influxd.post("/write", body, db=query["bucket"], precision=query["precision"])
        proxy.lines += len(body.splitlines()) if status == 204 else 0
        return status, said and json.dumps({"message": json.loads(said)["error"]}).encode()

    def log_message(self, *_):
        pass
