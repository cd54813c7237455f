"""The HTTP routes. They are internal to the page, and may change with it."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from rawpipe.errors import RawpipeError, collect_warnings, describe
from rawpipe.picker.edit import Edit, Message
from rawpipe.picker.outputs import Existing, InTheWay
from rawpipe.picker.pictures import Layer, Region, Superseded
from rawpipe.picker.session import Session
from rawpipe.stages.encode import Format

M = TypeVar("M", bound=Message)

# Python's own table comes from the registry on Windows, where scripts are sometimes plain text.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class _Change(Message):
    edit: Edit
    format: Format
    revision: int


class _Picture(Message):
    layer: Layer
    edit: Edit
    region: Region | None = None


class _Write(Message):
    edit: Edit
    format: Format
    existing: Existing = "ask"


def routes(session: Session) -> list[Route]:
    """Give the page's files and the calls that it makes."""

    def picture(asked: _Picture) -> Response:
        with collect_warnings() as warnings:
            data = session.pictures.picture(asked.layer, asked.edit, asked.region)
        kind = "image/png" if data.startswith(b"\x89PNG") else "image/jpeg"
        return Response(data, media_type=kind, headers={"X-Warnings": json.dumps(warnings)})

    def report(asked: _Change) -> Response:
        return _json(session.report(asked.edit, asked.format, asked.revision))

    def auto(_: Message) -> Response:
        with collect_warnings():
            return _json({"whites": [mark.model_dump() for mark in session.photo.auto_whites()]})

    def save(asked: _Write) -> Response:
        return _json({"path": str(session.save(asked.edit, asked.format, asked.existing))})

    def export(asked: _Write) -> Response:
        session.start_export(asked.edit, asked.format, asked.existing)
        return _json(asdict(session.export.progress))

    static = Path(__file__).with_name("static")
    return [
        _file("/", static / "index.html"),
        *(_file(f"/{path.name}", path) for path in static.iterdir() if path.suffix in _TYPES),
        Route("/api/session", lambda _: _json(session.describe())),
        Route("/api/export", lambda _: _json(asdict(session.export.progress))),
        _post("/api/edit", _Change, report),
        _post("/api/picture", _Picture, picture),
        _post("/api/auto", Message, auto),
        _post("/api/save", _Write, save),
        _post("/api/export", _Write, export),
    ]


def _file(route: str, path: Path) -> Route:
    return Route(route, lambda _: Response(path.read_bytes(), media_type=_TYPES[path.suffix]))


def _post(route: str, body: type[M], answer: Callable[[M], Response]) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            return await run_in_threadpool(answer, body.model_validate_json(await request.body()))
        except (Superseded, ClientDisconnect):
            return Response(status_code=204)
        except ValidationError as errors:
            error = errors.errors()[0]
            return _json({"error": f"{'.'.join(map(str, error['loc'])) or 'request'}: {error['msg']}"}, 400)
        except Exception as error:  # The page must hear of any failure, a plug-in's included.
            status = 409 if isinstance(error, InTheWay) else 400 if isinstance(error, RawpipeError) else 500
            return _json({"error": describe(error)}, status)

    return Route(route, endpoint, methods=["POST"])


def _json(content: Any, status: int = 200) -> Response:
    """Escaped to ASCII, even a file name that is not valid Unicode gets through."""
    return Response(json.dumps(content), status, media_type="application/json")
