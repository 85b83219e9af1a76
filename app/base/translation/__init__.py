"""Text, numbers and dates in the reader's language, for pages and e-mail.

    with using(Translator("it", zone)):
        _("Due on {day}", day=due_at.date())
        translate(refusal.reason)

Templates follow `str.format`, as those of a `Message` do.
"""

from app.base.accounts.roles import Language
from app.base.translation.catalogues import LANGUAGES, negotiate
from app.base.translation.translator import (
    N_,
    Translator,
    _,
    current,
    label,
    ngettext,
    pgettext,
    translate,
    use,
    using,
)

__all__ = [
    "LANGUAGES",
    "N_",
    "Language",
    "Translator",
    "_",
    "current",
    "label",
    "negotiate",
    "ngettext",
    "pgettext",
    "translate",
    "use",
    "using",
]
