from fastapi import APIRouter

from app.base.http.call import Viewer
from app.base.schemas import Code
from app.history.scan.rules import look_up
from app.history.scan.schemas import Scan, ScanKind

router = APIRouter(tags=["Documents"])


@router.get("/scan")
def scan_code(
    code: Code, call: Viewer, kind: ScanKind | None = None, component: Code | None = None
) -> Scan:
    """The asset, component, serial or lot with this code, with procedures, documents and notes."""
    with call.read() as session:
        return look_up(session, code, kind, component)
