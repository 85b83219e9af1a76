"""The text of an error or a warning, with the code and the parameters that it was made from."""

from collections.abc import Iterable, Mapping
from typing import Any, Self


class Message(str):
    """English text that keeps its stable `code`, its template and its parameters.

    Programs act on the code, and pages translate the template, so neither has to parse the text.

        Message("asset.retired", "{asset} was retired on {at:%Y-%m-%d}.", asset=code, at=instant)
        Message("count.failures", "{count:,} failure", "{count:,} failures", count=failures)

    The code and the templates are literals, so that they can be collected for translation. The
    templates follow `str.format`; with a second one, `count` chooses between singular and plural.
    A parameter is text, a number, a date, an instant, another message, or a `Listing` of these.
    """

    code: str
    template: str
    plural: str | None
    parameters: Mapping[str, Any]

    def __new__(
        cls, code: str, template: str, plural: str | None = None, /, **parameters: Any
    ) -> Self:
        chosen = plural if plural and parameters["count"] != 1 else template
        message = super().__new__(cls, chosen.format_map(parameters))
        message.code, message.template, message.plural = code, template, plural
        message.parameters = parameters
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.code, self.template, self.plural), dict(self.parameters)


class Listing(tuple[Any, ...]):
    """Several values as one parameter of a `Message`, written with `separator` between them."""

    separator: str

    def __new__(cls, values: Iterable[Any], separator: str = ", ") -> Self:
        listing = super().__new__(cls, values)
        listing.separator = separator
        return listing

    def __format__(self, spec: str) -> str:
        return self.separator.join(format(value, spec) for value in self)
