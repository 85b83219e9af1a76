"""What `cadenza serve --demo` prints."""

from app.base.accounts.rules import FIRST_ADMIN, issue_token
from app.base.accounts.schemas import TokenIn
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.lookup import by_code
from app.web.signin.links import one_time_link


def welcome(change: Change, address: str, new_token: str | None, token_is_set: bool) -> str:
    """Return the text that gives the demo's addresses, a sign-in link and an API token.

    `new_token` is the administrator's if this start made it. Without one, and unless the settings
    hold one (`token_is_set`), a token is issued.
    """
    token = "the one in CADENZA_ADMIN_TOKEN" if token_is_set else new_token
    token = token or issue_token(change, TokenIn(account=FIRST_ADMIN, label="demo"))[1]
    link = one_time_link(change, by_code(change.session, Account, FIRST_ADMIN))
    return (
        "Cadenza demo: a simulated bottling plant. None of its data is real.\n"
        f"  Board:  {address}{link} (signs you in, once)\n"
        f"  API:    {address}/api/v1 (reference at {address}/docs)\n"
        f"  Token:  {token}"
    )
