"""The page's routes, served from a thread of their own so that no browser can hold the run up."""

import contextlib
import os
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import jinja2
import msgspec
import uvicorn
from fastapi import Body, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import Field, FiniteFloat

from air_interface.errors import InputError
from spatial_csma.live.access import Access
from spatial_csma.live.session import LiveSession
from spatial_csma.live.view import Action
from spatial_csma.results.result import REPORT_FILE

# Compose sets this, because there the port that users reach is not the one that we listen on.
_PUBLIC_ADDRESS_VARIABLE = "LIVE_PUBLIC_ADDRESS"
_MAX_BODY_BYTES = 10_000
_Seconds = Annotated[float, Field(ge=1e-6, le=1e9)]
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@contextlib.contextmanager
def serving(session: LiveSession, address: str) -> Iterator[str]:
    """Serve the page, and yield its URL."""
    name, listener = _listen(address)
    bound_address, port = listener.getsockname()[:2]
    access = Access(bound_address, name)
    configuration = uvicorn.Config(
        _create_app(session, access),
        log_config=None,
        log_level="critical",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(configuration)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    shown = socket.gethostname() if bound_address in ("0.0.0.0", "::") else name
    shown = f"[{shown}]" if ":" in shown else shown
    public = os.environ.get(_PUBLIC_ADDRESS_VARIABLE) or f"{shown}:{port}"
    try:
        # A fragment is never sent, so the token stays out of logs and Referer headers.
        yield f"http://{public}/#token={access.token}"
    finally:
        server.should_exit = True
        thread.join()
        listener.close()


def _listen(address: str) -> tuple[str, socket.socket]:
    try:
        parts = urlsplit(f"//:{address}" if address.isdigit() else f"//{address}")
        name = parts.hostname or "127.0.0.1"
        family = socket.AF_INET6 if ":" in name else socket.AF_INET
        return name, socket.create_server((name, parts.port or 0), family=family)
    except ValueError:
        raise InputError(f"--live-address {address}: expected PORT or HOST:PORT") from None
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot serve the live page at {address}: {cause}") from None


def _create_app(session: LiveSession, access: Access) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages load from the internet
    view, world = session.view, session.scenario.world

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        path = request.scope["path"]  # request.url would take it from the Host header too
        if refusal := access.refusal(request.method, path, request.headers, request.query_params):
            return JSONResponse({"detail": refusal}, 403)
        length = request.headers.get("content-length", "0")
        if int(length) > _MAX_BODY_BYTES or "transfer-encoding" in request.headers:
            return JSONResponse({"detail": "the request is too long"}, 413)
        response = await proceed(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.api_route("/", methods=["GET", "HEAD"])
    async def page() -> Response:
        loader = jinja2.FileSystemLoader([view.folder, Path(__file__).parent])
        template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
        return HTMLResponse(template.render(noun=world.noun))

    @app.get("/api/layout")
    async def layout() -> Response:
        return _json(session.layout)

    @app.get("/api/state")
    async def state() -> Response:
        return _json(session.state())

    @app.post("/api/pause", status_code=204)
    async def pause(paused: Annotated[bool, Body(embed=True)]) -> None:
        session.set_paused(paused)

    @app.get("/api/detail/{name}")
    async def detail(name: str, request: Request) -> Response:
        try:
            return _json(view.detail(name, request.query_params))
        except InputError as error:
            raise HTTPException(422, str(error)) from None

    @app.post("/api/step", status_code=204)
    async def step(
        by: Annotated[_Seconds | Literal["event"] | None, Body(embed=True)] = None,
    ) -> None:
        session.step(by)

    @app.post("/api/speed", status_code=204)
    async def speed(limit: Annotated[float | None, Body(embed=True, gt=0, le=1e9)] = None) -> None:
        session.speed = limit

    def member_of(name: str) -> int:
        if name not in (numbers := session.scenario.world.numbers):
            raise HTTPException(404, f"the layout has no such {world.noun}")
        if session.ending:
            raise HTTPException(409, "the run is over")
        return numbers[name]

    @app.post("/api/action", status_code=204)
    async def act(
        action: Annotated[Action, Body()],
        name: Annotated[str, Body(alias=world.noun)],
        line: Annotated[str, Body()] = "",
        position: Annotated[tuple[FiniteFloat, FiniteFloat] | None, Body()] = None,
    ) -> None:
        if action not in view.actions:
            raise HTTPException(422, f"a {world.noun} takes {', '.join(view.actions)}")
        if action == "move" and position is None:
            raise HTTPException(422, "a move needs a position")
        details = {"type": (line,), "move": (position,)}.get(action, ())
        session.actions.append((action, member_of(name), *details))

    @app.post("/api/withdraw", status_code=204)
    async def withdraw(
        action: Annotated[Action, Body()],
        name: Annotated[str, Body(alias=world.noun)],
        place: Annotated[int | None, Body()] = None,
    ) -> None:
        if not session.withdraw(action, member_of(name), place):
            raise HTTPException(409, "no such action is waiting")

    @app.get(f"/{REPORT_FILE}")
    async def report() -> FileResponse:
        if session.report is None:
            raise HTTPException(404, "the report is written when the run ends")
        # The file has a stricter policy of its own, which admits its one script.
        headers = {"Content-Security-Policy": "frame-ancestors 'none'"}
        return FileResponse(session.report, headers=headers)

    # plotly.min.js comes from the installed wheel, whose Python is never imported.
    packages: list[Any] = [(__package__, "static"), ("plotly", "package_data")]
    app.mount("/", StaticFiles(directory=view.folder / "static", packages=packages))
    return app


def _json(content: object) -> Response:
    """msgspec is quick, and writes a policy's NaN as null, where the standard encoder fails."""
    return Response(msgspec.json.encode(content), media_type="application/json")
