"""Checks on e-mail and network addresses, which settings and records share."""

import re
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, StringConstraints

from app.reliability.messages import Message

_WORD = r"[\w!#$%&'*+/^`{|}~-]+"
_EMAIL = re.compile(rf"{_WORD}(\.{_WORD})*@[\w-]+(\.[\w-]+)*", re.ASCII)
_LONGEST_EMAIL = 254


def is_email(text: str) -> bool:
    """Tell whether the text is one plain e-mail address, with no name beside it."""
    return len(text) <= _LONGEST_EMAIL and _EMAIL.fullmatch(text) is not None


def _check_email(text: str) -> str:
    if not is_email(text):
        raise ValueError(
            Message(
                "account.not_an_email", "must be one e-mail address, such as planner@plant.example"
            )
        )
    return text


Email = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=_LONGEST_EMAIL),
    AfterValidator(_check_email),
]


def is_loopback(url: str) -> bool:
    """Tell whether the URL names this machine, so that its traffic crosses no network."""
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
