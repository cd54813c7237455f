"""The local server."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from rawpipe.picker.guard import Guard
from rawpipe.picker.routes import routes
from rawpipe.picker.session import Session


@contextmanager
def serve(session: Session) -> Iterator[str]:
    """Serve the page from a free port of 127.0.0.1 while the block runs, and give its address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        # Connections inherit this. Without it, an answer's body waits 40 ms for its head to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host, token = "{}:{}".format(*listener.getsockname()), secrets.token_urlsafe(18)
        app = Guard(Starlette(routes=[Mount(f"/{token}", routes=routes(session))]), host, token)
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
            session.export.wait()
