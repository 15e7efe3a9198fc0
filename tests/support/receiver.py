"""Somebody else's server, which takes webhooks and checks them with the standard's own library."""

import base64
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

from standardwebhooks import Webhook

SECRET = "whsec_" + base64.b64encode(b"thirty-two bytes, for tests only").decode()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        event = Webhook(SECRET).verify(self.rfile.read(int(self.headers["content-length"])), dict(self.headers))
        server.calls.append((self.path, self.headers["webhook-id"]))
        status, headers = server.answer(event)
        if status == 200:
            server.taken.setdefault(self.headers["webhook-id"], event)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiver(place):
    """Its `answer` gives the status and headers for an event. `told(order)` lists the types that it has taken."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.calls, server.taken, server.closing = [], {}, Event()
        server.answer = lambda event: (200, {})
        server.about = lambda order: [event for event in list(server.taken.values()) if event["data"]["id"] == order]
        server.told = lambda order: [event["type"].removeprefix("order.") for event in server.about(order)]
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        server.secret_file = place / "webhook.secret"
        server.secret_file.write_text(SECRET + "\n")
        server.settings = f'[webhooks.receivers.shop]\nurl = "{server.url}"\nsecret_file = "{server.secret_file}"\n'
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
