"""The page's routes."""

import importlib.util
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from fastapi import Body, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import Field, FiniteFloat

from air_interface.errors import InputError
from spatial_csma.live.access import Access
from spatial_csma.live.director import Action
from spatial_csma.live.session import LiveSession
from spatial_csma.results.result import REPORT_FILE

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


def create_app(session: LiveSession, access: Access) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages load from the internet
    world = session.world

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        path = request.scope["path"]  # as it is routed, whatever the Host header holds
        if refusal := access.refusal(request.method, path, request.headers, request.query_params):
            return JSONResponse({"detail": refusal}, 403)
        length = request.headers.get("content-length", "0")
        if int(length) > _MAX_BODY_BYTES or "transfer-encoding" in request.headers:
            return JSONResponse({"detail": "the request is too long"}, 413)
        response = await proceed(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.get("/api/layout")
    async def layout() -> Response:
        return _json(session.layout())

    @app.get("/api/state")
    async def state() -> Response:
        return _json(session.state())

    @app.post("/api/pause", status_code=204)
    async def pause(paused: Annotated[bool, Body(embed=True)]) -> None:
        session.director.set_paused(paused)

    @app.get("/api/detail/{name}")
    async def detail(name: str, request: Request) -> Response:
        try:
            return _json(session.view.detail(name, request.query_params))
        except InputError as error:
            raise HTTPException(422, str(error)) from None

    @app.post("/api/step", status_code=204)
    async def step(
        by: Annotated[_Seconds | Literal["event"] | None, Body(embed=True)] = None,
    ) -> None:
        session.director.step(by)

    @app.post("/api/speed", status_code=204)
    async def speed(limit: Annotated[float | None, Body(embed=True, gt=0, le=1e9)] = None) -> None:
        session.director.speed = limit

    def member_of(name: str) -> int:
        if name not in world.numbers:
            raise HTTPException(404, f"the layout has no such {world.noun}")
        if session.ending:
            raise HTTPException(409, "the run is over")
        return world.numbers[name]

    @app.post("/api/action", status_code=204)
    async def act(
        action: Annotated[Action, Body()],
        name: Annotated[str, Body(alias=world.noun)],
        line: Annotated[str, Body()] = "",
        position: Annotated[tuple[FiniteFloat, FiniteFloat] | None, Body()] = None,
    ) -> None:
        if action not in session.view.actions:
            raise HTTPException(422, f"a {world.noun} takes {', '.join(session.view.actions)}")
        if action == "move" and position is None:
            raise HTTPException(422, "a move needs a position")
        details: list[Any] = [line] if action == "type" else [position] * (action == "move")
        session.director.actions.append((action, member_of(name), *details))

    @app.post("/api/withdraw", status_code=204)
    async def withdraw(
        action: Annotated[Action, Body()], name: Annotated[str, Body(alias=world.noun)]
    ) -> None:
        if not session.director.withdraw(action, member_of(name)):
            raise HTTPException(409, "no such action is waiting")

    @app.get(f"/{REPORT_FILE}")
    async def report() -> FileResponse:
        if session.report is None:
            raise HTTPException(404, "the report is written when the run ends")
        # The file has a stricter policy of its own, which admits its one script.
        headers = {"Content-Security-Policy": "frame-ancestors 'none'"}
        return FileResponse(session.report, headers=headers)

    @app.get("/plotly.min.js")
    async def plotly() -> FileResponse:
        """From the installed wheel, whose Python is never imported."""
        spec: Any = importlib.util.find_spec("plotly")
        return FileResponse(Path(spec.submodule_search_locations[0], "package_data/plotly.min.js"))

    own_and_shared = StaticFiles(
        directory=session.view.static, packages=[("spatial_csma.live", "static")], html=True
    )
    app.mount("/", own_and_shared)
    return app


def _json(content: object) -> Response:
    """msgspec is quick, and writes a policy's NaN as null, where the standard encoder fails."""
    return Response(msgspec.json.encode(content), media_type="application/json")
