"""A network between a browser and a server, both on loopback, that can fail."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Network:
    """A context manager. Browse to its `url` in place of the server's."""

    def __init__(self, server_url):
        self.port, self.state, self.sockets = urlsplit(server_url).port, "up", []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://localhost:{self.listener.getsockname()[1]}"
        self.received = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *error):
        self.cut()
        self._close(self.listener)

    def cut(self):
        """Both ends notice at once."""
        self.state = "cut"
        while self.sockets:
            self._close(self.sockets.pop())

    def stall(self):
        """Everything is lost and neither end notices, as when a phone sleeps."""
        self.state = "stalled"

    def mend(self):
        self.cut()
        self.state = "up"

    @staticmethod
    def _close(end):
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
        end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self.listener.accept()[0])

    def _join(self, browser):
        if self.state != "up":
            return self._close(browser)
        try:
            server = socket.create_connection(("localhost", self.port))
        except OSError:
            return self._close(browser)
        self.sockets += [browser, server]
        for ends in ((browser, server, False), (server, browser, True)):
            threading.Thread(target=self._carry, args=ends, daemon=True).start()
        return None

    def _carry(self, source, target, counted):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if self.state == "up":
                    self.received += len(data) * counted
                    target.sendall(data)
        if self.state == "up":
            self._close(target)
