"""The page's routes."""

import importlib.util
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any

import msgspec
from fastapi import Body, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from spatial_csma.live.access import Access
from spatial_csma.live.director import Action
from spatial_csma.live.session import LiveSession
from spatial_csma.results.result import REPORT_FILE

_MAX_BODY_BYTES = 10_000
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def create_app(session: LiveSession, access: Access) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages load from the internet
    world = session.world

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        if refusal := access.refusal(request.method, request.headers):
            return JSONResponse({"detail": refusal}, 403)
        length = request.headers.get("content-length", "0")
        if int(length) > _MAX_BODY_BYTES or "transfer-encoding" in request.headers:
            return JSONResponse({"detail": "the request is too long"}, 413)
        response = await proceed(request)
        response.headers.update(_HEADERS)
        return response

    @app.get("/api/layout")
    async def layout() -> Response:
        return _json(session.view.layout())

    @app.get("/api/state")
    async def state() -> Response:
        return _json(session.state())

    @app.post("/api/pause", status_code=204)
    async def pause(paused: Annotated[bool, Body(embed=True)]) -> None:
        session.director.set_paused(paused)

    @app.post("/api/step", status_code=204)
    async def step() -> None:
        session.director.step()

    @app.post("/api/speed", status_code=204)
    async def speed(limit: Annotated[float | None, Body(embed=True, gt=0, le=1e9)] = None) -> None:
        session.director.speed = limit

    @app.post("/api/action", status_code=204)
    async def act(
        action: Annotated[Action, Body()], name: Annotated[str, Body(alias=world.noun)]
    ) -> None:
        if name not in world.numbers:
            raise HTTPException(404, f"the layout has no such {world.noun}")
        if session.ending:
            raise HTTPException(409, "the run is over")
        session.director.actions.append((action, world.numbers[name]))

    @app.get(f"/{REPORT_FILE}")
    async def report() -> FileResponse:
        if session.report is None:
            raise HTTPException(404, "the report is written when the run ends")
        return FileResponse(session.report)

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
