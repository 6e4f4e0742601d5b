"""Serves the page on this computer alone, until it is interrupted."""

import os
import secrets
import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from types import FrameType

import uvicorn

import viscometer as vm
from viscometer.problems import Option
from viscometer.web.app import Site, make_app
from viscometer.web.files import Folder

_LOOPBACK = "127.0.0.1"


class PageServer(uvicorn.Server):
    """It listens from the moment it is made, at `address`. Port 0 picks a free one."""

    def __init__(self, folder: Path, port: int) -> None:
        if not os.path.isdir(folder):
            raise vm.InputError(
                "there is no such folder.", "Create it, or name another.", str(folder)
            )

        self._socket = _listen(port)
        self._site = Site(Folder(Path(os.path.realpath(folder))))

        port, secret = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://{_LOOPBACK}:{port}/{secret}/"

        super().__init__(
            uvicorn.Config(
                make_app(self._site, port, secret),
                log_level="warning",
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
            )
        )

    def serve_page(self, open_browser: bool) -> None:
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[self.address], daemon=True).start()

        with suppress(KeyboardInterrupt):
            self.run([self._socket])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A running Monte Carlo would otherwise keep the user waiting."""
        self._site.results.drop_all()
        super().handle_exit(sig, frame)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        what = f"port {port} cannot be used ({os.strerror(error.errno or 0)})."
        remedy = ("Leave out ", Option("port"), ", and a free one is taken.")
        raise vm.InputError(what, remedy) from None

    # Otherwise each short answer waits 40 ms for more to send.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    return listener
