"""QR codes for printed labels."""

import segno
from markupsafe import Markup

LABELS_AT_ONCE = 5 * 21  # five A4 sheets


def qr_code(url: str) -> Markup:
    """Draw an address as an inline SVG that takes the size of its container."""
    return Markup(segno.make_qr(url, error="m").svg_inline(omitsize=True, light="#fff"))
