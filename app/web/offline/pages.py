from fastapi import Request, Response
from fastapi.responses import JSONResponse

from app.base.instants import now
from app.base.translation import _
from app.web.addresses import base_path
from app.web.rendering import STATIC_FILES, static
from app.web.routing import page_router
from app.web.visit import Viewer

router = page_router()


@router.get("/manifest.webmanifest")
async def manifest(request: Request) -> Response:
    """Describe the pages as an app, so that a phone offers to install them."""
    base = base_path(request)
    icons = [
        {"src": base + static(f"icon-{size}.png"), "sizes": f"{size}x{size}", "type": "image/png"}
        for size in (192, 512)
    ]
    described = {
        "name": "Cadenza",
        "description": _("Your maintenance jobs and reports, with or without a signal"),
        "start_url": f"{base}/work",
        "scope": f"{base}/",
        "display": "standalone",
        "theme_color": "#12282d",
        "background_color": "#f4f6f6",
        "icons": [icon | {"purpose": "any maskable"} for icon in icons],
    }
    return JSONResponse(described, media_type="application/manifest+json")


@router.get("/service-worker.js")
async def service_worker() -> Response:
    """Serve the service worker, from the root, since it may only handle addresses below its own."""
    return Response(STATIC_FILES["service-worker.js"], media_type="text/javascript")


@router.get("/work/outbox")
def outbox_page(visit: Viewer) -> Response:
    """Draw the empty page in which the phone's own script lists its unsent reports."""
    return visit.page("offline/outbox.html")


@router.get("/work/offline")
def offline_page(visit: Viewer) -> Response:
    """Draw what a phone shows in place of a page that it has not kept."""
    visit.form.offer({"type": "inspection"})
    return visit.page("offline/not_kept.html")


@router.get("/work/session")
def current_session(visit: Viewer) -> Response:
    """Say who is signed in, with the form token that unsent reports must now carry."""
    session = {"account": visit.actor.account_id, "csrf": visit.csrf, "at": now().timestamp()}
    return JSONResponse(session)
