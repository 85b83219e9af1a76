"""A webhook receiver on loopback, which the test that uses it starts and stops."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook


class Receiver(ThreadingHTTPServer):
    """`answer` is called for each message, and gives the status. A redirect goes to `location`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = self.location = f"http://{self.host}/hook"
        self.received = []
        self.headers = {}
        self.answer = lambda: 204

    @property
    def ids(self):
        return [headers["webhook-id"] for headers, _ in self.received]

    def verified(self, secret):
        """The messages, each checked by an independent library."""
        return [Webhook(secret).verify(body, headers) for headers, body in self.received]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.received.append((dict(self.headers), body))
        status = self.server.answer()
        if status is None:
            self.close_connection = True
            return
        self.send_response(status)
        self.send_header("Location", self.server.location)
        for header in self.server.headers.items():
            self.send_header(*header)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    with Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield receiver
        finally:
            receiver.shutdown()
