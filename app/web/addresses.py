"""Builds and checks links, for a service that may be hosted under a path such as `/cadenza`.

Pages and redirects name their targets from the root, and that path is added to the response.
"""

import re
from urllib.parse import urlencode, urlsplit

from fastapi import Request
from markupsafe import escape

# What users wrote cannot match, since its quotation marks are escaped.
_LINK = re.compile(r'(\s(?:href|src|action|formaction|data-later|data-url)=")(?=/(?!/))')
_LOCAL = re.compile(r"/(?!/)[A-Za-z0-9/_.~%?&=+#-]{0,1000}")


def base_path(request: Request) -> str:
    """Return the public address's path, which is empty for a service at the root."""
    return urlsplit(request.app.state.settings.public_url or "").path


def own_path(request: Request, path: str | None = None) -> str:
    """Return a path, by default the request's, without the public address's path before it."""
    base, path = base_path(request), path or request.scope["path"]
    return path.removeprefix(base) or "/" if f"{path}/".startswith(f"{base}/") else path


def with_base_path(request: Request, html: str) -> str:
    """Put the public address's path before every link that starts at the root."""
    base = str(escape(base_path(request)))
    return _LINK.sub(lambda found: found[1] + base, html) if base else html


def local_link(link: str) -> str | None:
    """Return a link unchanged if it stays within the service, and otherwise None."""
    return link if _LOCAL.fullmatch(link) else None


def with_query(link: str, **parameters: object) -> str:
    """Add parameters to a link's query."""
    page, mark, fragment = link.partition("#")
    return f"{page}{'&' if '?' in page else '?'}{urlencode(parameters)}{mark}{fragment}"


def whole_number(text: str, most_digits: int = 15) -> int | None:
    """Parse text of at most `most_digits` ASCII digits as an integer; None for anything else."""
    return int(text) if text.isascii() and text.isdigit() and len(text) <= most_digits else None
