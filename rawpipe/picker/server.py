"""The local server."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount, Route

from rawpipe.picker.guard import Guard
from rawpipe.picker.routes import routes
from rawpipe.picker.session import Session

if TYPE_CHECKING:
    from rawpipe.picker.shoot.shoot import Shoot


@contextmanager
def serve(session: "Session | Shoot") -> Iterator[str]:
    """Serve the page from a free port of 127.0.0.1 while the block runs, and give its address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        # Connections inherit this. Without it, an answer's body waits 40 ms for its head to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host, token = "{}:{}".format(*listener.getsockname()), secrets.token_urlsafe(18)
        app = Guard(Starlette(routes=[Mount(f"/{token}", routes=_routes(session))]), host, token)
        config = uvicorn.Config(
            app, lifespan="off", ws="none", proxy_headers=False, log_config=None, log_level="error", access_log=False
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="rawpipe-picker", daemon=True)
        thread.start()
        try:
            yield f"http://{host}/{token}/"
        finally:
            server.should_exit = True
            thread.join()
            session.close()


def _routes(session: "Session | Shoot") -> list[Route]:
    if isinstance(session, Session):
        return routes(session)
    from rawpipe.picker.shoot.routes import shoot_routes

    return shoot_routes(session)
