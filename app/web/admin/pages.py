"""Gathers the administrator's pages."""

from fastapi import Response

from app.base.translation import N_
from app.web.admin import accounts, audit, erasure, feeds, service, tokens, webhooks
from app.web.navigation import MenuEntry
from app.web.routing import page_router, see_other
from app.web.visit import Admin

router = page_router()
for _topic in (accounts, tokens, webhooks, feeds, audit, erasure, service):
    router.include_router(_topic.router)

MENU = [
    MenuEntry("admin", N_("Accounts"), "/admin/accounts", "admin", 10),
    MenuEntry("admin", N_("Tokens"), "/admin/tokens", "admin", 20),
    MenuEntry("admin", N_("Webhooks"), "/admin/webhooks", "admin", 30),
    MenuEntry("admin", N_("Feeds"), "/admin/feeds", "admin", 32),
    MenuEntry("admin", N_("Audit trail"), "/admin/audit", "admin", 34),
    MenuEntry("admin", N_("Erasure"), "/admin/erasure", "admin", 36),
    MenuEntry("admin", N_("Backup and service"), "/admin/service", "admin", 38),
]
NOTICES = {
    "revoked": N_("Revoked. It no longer works."),
    "retried": N_("The messages that were given up are queued again."),
    "test_mail": N_(
        "A test e-mail is queued. Reload this page in a few seconds to see the outcome."
    ),
}


@router.get("/admin")
def administration_page(visit: Admin) -> Response:
    return see_other(MENU[0].path)
