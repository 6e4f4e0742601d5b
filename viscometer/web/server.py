"""Serves the page on this computer alone: the guard, the requests and the server itself."""

import hashlib
import os
import re
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import TypeAlias, get_type_hints
from urllib.parse import urlsplit

import platformdirs
import uvicorn
from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

import viscometer as vm
from viscometer.api.page_parts import inert, stylesheet
from viscometer.api.sheets import MOST_BYTES, too_large
from viscometer.problems import Option, as_flag, spelling_options
from viscometer.web import equipment, issuing, regions, tasks
from viscometer.web.drafts import DraftRequest, Drafts, SavedDraft
from viscometer.web.files import (
    Folder,
    Forgotten,
    OpenResult,
    Stopped,
    Uploads,
)
from viscometer.web.lab import Address, Screen, Workplace, rendered
from viscometer.web.session import (
    NeedsName,
    PageRequest,
    Work,
    WouldReplace,
    for_typing,
    opened,
    save_rig,
)

_LOOPBACK = "127.0.0.1"
_LONGEST_TURN = 30  # seconds that a start waits for another start of the same folder


_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = "This page opens only at the address that 'viscometer serve' printed when it started."

Answer: TypeAlias = Mapping[str, object] | bytes
Action: TypeAlias = Callable[..., Answer]

_MOST_ASKED = 2_000_000  # bytes


# Lets in only this computer's own page, and tells the browser to run nothing else.


@dataclass(frozen=True)
class Guard:
    """The gate before the application, which lets in only this computer's own page.

    Every path must start with `secret`, which only this user can know.
    """

    app: ASGIApp
    port: int
    secret: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        is_welcome = self._is_welcome(Headers(scope=scope), scope["path"])
        answer = self.app if is_welcome else PlainTextResponse(_REFUSAL, 403)

        await answer(scope, receive, send_with_headers)

    def _is_welcome(self, headers: Headers, path: str) -> bool:
        port = "" if self.port == 80 else f":{self.port}"
        host, secret = headers.get("host"), path.removeprefix("/").partition("/")[0]

        return (
            host in (f"127.0.0.1{port}", f"localhost{port}")
            and headers.get("origin") in (None, f"http://{host}")
            and secrets.compare_digest(secret.encode(errors="replace"), self.secret.encode())
        )


# The requests that the page makes. Each is answered from the work that it carries.


_SCREENS: dict[str, Screen] = {"reports": issuing.reports, **equipment.SCREENS}


class Site(Workplace):
    """The requests about drafts and their readings."""

    def screen(self, asked: Address) -> Answer:
        return {"html": rendered(self, _SCREENS, asked)}

    def load_draft(self, asked: DraftRequest) -> Answer:
        return self.drafts.load(asked.id).model_dump()

    def store_draft(self, asked: SavedDraft) -> Answer:
        return self.drafts.store(asked).model_dump(include={"id", "revision"})

    def mark_draft(self, asked: DraftRequest) -> Answer:
        self.drafts.mark(asked.id, asked.is_deleted, asked.is_issued)

        return {"address": "#/?deleted=yes"}

    def open(self, asked: PageRequest) -> Answer:
        """Open the named files, or name the task that they belong to."""
        if any(name.lower().endswith(".json") for name in asked.names):
            return {"task": "stored"}

        work = opened(asked.work, self.files(asked.work), asked.names)

        return {"task": "calibrate"} if work.kind == "record" else {"work": work.model_dump()}

    def measure(self, asked: PageRequest) -> Answer:
        return {"work": for_typing(asked.work, self.files(asked.work)).model_dump()}

    def forms(self, asked: PageRequest) -> Answer:
        session = self.session(asked.work)

        return {"regions": regions.forms(session), "rig": session.rig_text()}

    def result(self, asked: PageRequest) -> Answer:
        self.results.drop(asked.result)
        session = self.session(Work())

        try:
            session = self.session(asked.work)
            if asked.work.kind == "swing":
                return {"regions": regions.swing(session)}
            if session.draft is None or asked.work.is_unconfirmed:
                return {"regions": regions.waiting(session)}

            result = session.reduce(session.draft)
            held = OpenResult(result, asked.work.unit or None, session.files)
            return {"regions": regions.result(session, held), "result": self.results.add(held)}
        except vm.InputError as error:
            return {"regions": regions.trouble(session, error)}

    def plots(self, asked: PageRequest) -> Answer:
        return {"regions": {"plots": self.results.get(asked.result).parts.plots()}}

    def budgets(self, asked: PageRequest) -> Answer:
        parts = self.results.get(asked.result).parts

        return {"regions": {"budgets": parts.budgets() + parts.account()}}

    def point(self, asked: PageRequest) -> Answer:
        return {"regions": {"point": self.results.get(asked.result).parts.point(_name(asked))}}

    def simulate(self, asked: PageRequest) -> Answer:
        held = self.results.get(asked.result)
        held.simulate(asked.work.has_means)
        command = regions.command(self.session(asked.work), monte_carlo=True)

        return {"regions": {"simulation": held.parts.monte_carlo(), **command}}

    def progress(self, asked: PageRequest) -> Answer:
        words, share = self.results.get(asked.result).progress

        return {"words": words, "share": share}

    def download(self, asked: PageRequest) -> Answer:
        if _name(asked) == "readings":
            return self.session(asked.work).typed_sheet()

        held = self.results.get(asked.result)
        if _name(asked) in ("test-report", ".html"):
            held.result.to_bytes(".json")  # A report prints the fingerprint of the last JSON.
        if _name(asked) == "test-report":
            if any(not each.excluded for each in held.result.rejected):
                raise vm.InputError(
                    "There is no test report while a row is rejected.",
                    'Mend or clear the rows that are named under "What needs attention".',
                )
            if held.parts.has_several_jobs():
                raise vm.InputError(
                    "One test report would show each customer the others' results.",
                    'Use "Issue", which writes a report for each job.',
                )
            return held.result.test_report(unit=held.unit)

        return held.result.to_bytes(_name(asked), unit=held.unit)

    def save(self, asked: PageRequest) -> Answer:
        try:
            work = save_rig(self.session(asked.work), _name(asked), asked.replace)
        except WouldReplace as question:
            return {"exists": str(question)}
        except NeedsName as question:
            return {"question": inert(str(question))}

        return {"work": work.model_dump()}

    async def upload(self, request: Request) -> Response:
        data = await _body(request, MOST_BYTES)
        if data is None:
            name = request.query_params.get("name", "The file")
            return _refusal(str(too_large(name, "the file is too large")), 413)

        return JSONResponse({"digest": await run_in_threadpool(self.uploads.add, data)})


def routes_of(site: Site) -> list[Route | Mount]:
    actions: list[Action] = [site.open, site.measure, site.forms, site.result, site.plots]
    actions += [site.budgets, site.point, site.simulate, site.progress, site.download, site.save]
    actions += [site.screen, site.load_draft, site.store_draft, site.mark_draft]
    actions += issuing.actions(site)
    actions += tasks.actions(site)
    actions += equipment.actions(site)

    return [
        Route("/", lambda request: HTMLResponse(regions.start_page(site.session(Work()).files))),
        Route("/report.css", lambda request: Response(stylesheet(), media_type="text/css")),
        Route("/upload", site.upload, methods=["POST"]),
        *(Route(f"/{a.__name__}", _endpoint(a), methods=["POST"]) for a in actions),
        Mount("/static", _Static(directory=Path(__file__).with_name("static"))),
    ]


def _make_app(site: Site, port: int, secret: str) -> ASGIApp:
    return Guard(Starlette(routes=[Mount(f"/{secret}", routes=routes_of(site))]), port, secret)


class _Static(StaticFiles):
    """The page's static files, with .js as JavaScript though Windows may know it as plain text."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if path.endswith(".js"):
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"

        return response


def _endpoint(action: Action) -> Callable[[Request], Awaitable[Response]]:
    """Serve an action. The request is read as the model that its parameter is annotated with."""
    model: type[BaseModel] = next(iter(get_type_hints(action).values()))

    async def endpoint(request: Request) -> Response:
        try:
            asked = model.model_validate_json(await _body(request, _MOST_ASKED) or b"")
        except ValidationError:
            return _refusal("The page sent something unexpected. Load it again.", 400)

        return await run_in_threadpool(_answer, action, asked)

    return endpoint


@spelling_options(as_flag)
def _answer(action: Action, asked: BaseModel) -> Response:
    """Files are worded as the command words them. What the page shows leaves the flags out."""
    try:
        answer = action(asked)
    except vm.InputError as error:
        return _refusal(regions.message_of(error), 422)
    except MemoryError:
        return _refusal("There is not enough memory. Split the sheet.", 422)
    except Forgotten as error:
        return _refusal(str(error), 410)
    except Stopped:
        return _refusal("Monte Carlo was stopped before it had finished.", 409)

    if isinstance(answer, bytes):
        return Response(answer, media_type="application/octet-stream")

    return JSONResponse(answer)


async def _body(request: Request, most: int) -> bytes | None:
    """Read a request's body. Returns None as soon as it is longer than `most` bytes."""
    body = bytearray()

    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            return None

    return bytes(body)


def _name(asked: PageRequest) -> str:
    return asked.names[0] if asked.names else ""


def _refusal(message: str, status: int) -> Response:
    return JSONResponse({"error": inert(message)}, status)


# The server, of which a user has one for each folder.


class PageServer(uvicorn.Server):
    """The server of one folder's page.

    It listens from the moment it is made, at `address`. Port 0 picks a free one. It takes the
    address that it had `before` if that port is free, so that an open tab carries on.
    """

    def __init__(self, folder: Path, port: int, before: str = "") -> None:
        if not os.path.isdir(folder):
            raise vm.InputError(
                "there is no such folder.", "Create it, or name another.", str(folder)
            )

        self.note = ExitStack()  # closing it frees the lock that `page_for` takes
        self._socket, secret = _listen_again(port, before)
        own = Folder(Path(os.path.realpath(folder)))
        self._site = Site(own, Drafts(own), Uploads(own))

        port = self._socket.getsockname()[1]
        self.address = f"http://{_LOOPBACK}:{port}/{secret}/"

        super().__init__(
            uvicorn.Config(
                _make_app(self._site, port, secret),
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
        """Stop any running Monte Carlo, which would otherwise keep the user waiting."""
        self._site.results.drop_all()
        super().handle_exit(sig, frame)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Free the note's lock before the port is free for another program to take."""
        self.note.close()
        await super().shutdown(sockets)


def page_for(folder: Path, port: int) -> PageServer | str:
    """Give the address of this user's running page for the folder, or else a new server.

    A server leaves its address in a note, and holds a lock for as long as it listens. The system
    frees the lock of one that crashes, so a note without its lock only says which address to
    take again.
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

        server = PageServer(folder, port, _last_address(note))
        with suppress(OSError):
            note.write_text(server.address, "ascii")
            server.note.enter_context(lock)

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


def _last_address(note: Path) -> str:
    try:
        return note.read_text("ascii")
    except (OSError, ValueError):
        return ""


def _listen_again(port: int, before: str) -> tuple[socket.socket, str]:
    """Give a socket and a secret, which is new if another program has the old port."""
    old = re.fullmatch(rf"http://{_LOOPBACK}:(\d{{1,5}})/([\w-]{{32}})/", before)

    if old and port in (0, int(old[1])):
        with suppress(vm.InputError, OverflowError):
            return _listen(int(old[1])), old[2]

    return _listen(port), secrets.token_urlsafe(24)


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
