"""Serves the page on this computer alone, until it is interrupted."""

import hashlib
import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from urllib.parse import urlsplit

import platformdirs
import uvicorn
from filelock import BaseFileLock, FileLock, Timeout

import viscometer as vm
from viscometer.problems import Option
from viscometer.web.app import Site, make_app
from viscometer.web.files import Folder

_LOOPBACK = "127.0.0.1"
_LONGEST_TURN = 30  # seconds that a start waits for another start of the same folder


class PageServer(uvicorn.Server):
    """It listens from the moment it is made, at `address`. Port 0 picks a free one."""

    def __init__(self, folder: Path, port: int) -> None:
        if not os.path.isdir(folder):
            raise vm.InputError(
                "there is no such folder.", "Create it, or name another.", str(folder)
            )

        self.note = ExitStack()  # closing it withdraws the note that `page_for` leaves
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

        with self.note, suppress(KeyboardInterrupt):
            self.run([self._socket])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A running Monte Carlo would otherwise keep the user waiting."""
        self._site.results.drop_all()
        super().handle_exit(sig, frame)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Withdraw the note before the port is free for another program to take."""
        self.note.close()
        await super().shutdown(sockets)


def page_for(folder: Path, port: int) -> PageServer | str:
    """Give the address of this user's running page for the folder, or else a new server.

    A server leaves its address in a note, and holds a lock for as long as it listens. The system
    frees the lock of one that crashes, so a note without its lock is never believed.
    """
    with ExitStack() as turn:
        try:
            note = _note_for(folder)

            # Starts take turns, so that none finds a new server's lock beside an old one's note.
            turn.enter_context(FileLock(note.with_suffix(".turn"), timeout=_LONGEST_TURN))
            lock = FileLock(note.with_suffix(".lock"), timeout=0, thread_local=False)

            try:
                lock.acquire()
            except Timeout:
                address = note.read_text("ascii")
                return address if port in (0, urlsplit(address).port) else PageServer(folder, port)

            lock.release()
        except (OSError, NotImplementedError):  # the page works without a note, too
            return PageServer(folder, port)

        server = PageServer(folder, port)
        with suppress(OSError):
            server.note.enter_context(_noted(server.address, note, lock))

        return server


def _note_for(folder: Path) -> Path:
    """Name the folder's note, in a place that only this user can read."""
    notes = platformdirs.user_state_path("viscometer", appauthor=False) / "pages"
    notes.mkdir(mode=0o700, parents=True, exist_ok=True)

    # On Windows the place is in the user's profile, which is private already.
    if sys.platform != "win32":
        if notes.stat().st_uid != os.getuid():
            raise PermissionError(notes)
        notes.chmod(0o700)
        if notes.stat().st_mode & 0o077:
            raise PermissionError(notes)

    # Several computers may share one home folder.
    key = f"{socket.gethostname()} {os.path.normcase(os.path.realpath(folder))}"

    return notes / hashlib.sha256(os.fsencode(key)).hexdigest()[:32]


@contextmanager
def _noted(address: str, note: Path, lock: BaseFileLock) -> Iterator[None]:
    note.write_text(address, "ascii")

    with lock:
        try:
            yield
        finally:
            with suppress(OSError):
                note.unlink()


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
