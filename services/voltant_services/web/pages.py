"""The routes of the pages and their files."""

import hashlib
import json
from functools import cache

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from voltant_services.page.columns import COLUMNS_MODULE, columns_module
from voltant_services.page.files import STATIC, modules_of, stylesheets_of
from voltant_services.web.description import Description


def add_pages(app: FastAPI, described: Description) -> None:
    @app.get("/", **described.route("text/html", public=True))
    async def dispatcher_page() -> Response:
        return FileResponse(STATIC / "index.html")

    @app.get("/driver", **described.route("text/html", public=True))
    async def driver_page() -> Response:
        return FileResponse(STATIC / "driver.html")

    # A service worker may stand in only for pages in its own folder, so it cannot be among the static files.
    @app.get("/driver-worker.js", include_in_schema=False)
    async def driver_worker() -> Response:
        return Response(_worker(), media_type="text/javascript")

    @app.get(f"/static/{COLUMNS_MODULE}", include_in_schema=False)
    async def declared_columns() -> Response:
        return Response(columns_module(), media_type="text/javascript")

    app.mount("/static", StaticFiles(directory=STATIC))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))


@cache
def _worker() -> str:
    """With the list of the page's files and their digest, so that a phone fetches them again when one has changed."""
    names = ["icon.svg", *stylesheets_of("driver.html"), *modules_of("js/driver.js")]
    digest = hashlib.sha256(b"".join((STATIC / name).read_bytes() for name in ["driver.html", *names]))
    page = {"version": digest.hexdigest()[:16], "files": ["driver", *(f"static/{name}" for name in names)]}
    return f"const PAGE = {json.dumps(page)};\n" + (STATIC / "js/driver/worker.js").read_text(encoding="utf-8")
