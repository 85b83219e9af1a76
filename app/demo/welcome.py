"""What `cadenza serve --demo` prints."""

from app.base.accounts.rules import FIRST_ADMIN, issue_token
from app.base.accounts.schemas import TokenIn
from app.base.change import Change


def welcome(change: Change, address: str, new_token: str | None, token_is_set: bool) -> str:
    """Every start prints a way in, since the last one's token may have scrolled away."""
    token = "the one in CADENZA_ADMIN_TOKEN" if token_is_set else new_token
    token = token or issue_token(change, TokenIn(account=FIRST_ADMIN, label="demo"))[1]
    return (
        "Cadenza demo: a simulated bottling plant. None of its data is real.\n"
        f"  API:    {address}/api/v1 (reference at {address}/docs)\n"
        f"  Token:  {token}"
    )
