"""QR codes for printed labels."""

import segno
from markupsafe import Markup


def qr_code(url: str) -> Markup:
    """Draw an address as an inline SVG that takes the size of its container."""
    return Markup(segno.make_qr(url, error="m").svg_inline(omitsize=True, light="#fff"))
