from typing import Annotated

import typer

from app.base.accounts.roles import Role
from app.base.console import COMMAND_LINE, opened

commands = typer.Typer()
_account = typer.Typer(help="Manage personal accounts.", no_args_is_help=True)
_token = typer.Typer(help="Issue and revoke API tokens.", no_args_is_help=True)
commands.add_typer(_account, name="account")
commands.add_typer(_token, name="token")

_AskPassword = Annotated[bool, typer.Option("--password", help="Ask for a password for the pages.")]


def _asked_password() -> str:
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))


@_account.command("add")
def add_account(
    code: str, role: Role = "viewer", name: str | None = None, password: _AskPassword = False
) -> None:
    """Create an account. CODE is its sign-in name, such as a badge code."""
    from app.base.accounts import rules
    from app.base.accounts.schemas import AccountIn
    from app.base.schemas import checked

    secret = _asked_password() if password else None
    body = checked(AccountIn, {"code": code, "role": role, "name": name, "password": secret})
    with opened() as database, database.write(COMMAND_LINE) as change:
        account = rules.create_account(change, body)
    typer.echo(f"Created {account.code} as {account.role}.")


@_account.command("set")
def set_account(
    code: str, role: Role | None = None, active: bool | None = None, password: _AskPassword = False
) -> None:
    """Change an account's role or password, or shut it out with --no-active."""
    from app.base.accounts import rules
    from app.base.accounts.schemas import AccountAmendment
    from app.base.accounts.tables import Account
    from app.base.lookup import by_code
    from app.base.schemas import checked

    secret = {"password": _asked_password()} if password else {}
    body = checked(AccountAmendment, {"role": role, "active": active, **secret})
    with opened() as database, database.write(COMMAND_LINE) as change:
        account = rules.amend_account(change, by_code(change.session, Account, code), body)
    typer.echo(f"Changed {account.code}.")


@_account.command("list")
def list_accounts() -> None:
    """List the accounts."""
    from app.base.accounts.tables import Account

    with opened() as database, database.read() as session:
        for account in session.scalars(Account.live().order_by(Account.id)):
            typer.echo(f"{account.code}\t{account.role}\t{'active' if account.active else 'off'}")


@_token.command("add")
def add_token(account: str, label: str | None = None, expires_at: str | None = None) -> None:
    """Issue a token for ACCOUNT and print it, once."""
    from app.base.accounts import rules
    from app.base.accounts.schemas import TokenIn
    from app.base.schemas import checked

    body = checked(TokenIn, {"account": account, "label": label, "expires_at": expires_at})
    with opened() as database, database.write(COMMAND_LINE) as change:
        _, secret = rules.issue_token(change, body)
    typer.echo(secret)


@_token.command("list")
def list_tokens() -> None:
    """List the tokens in force: id, account, first characters and label."""
    from app.base.accounts.tables import Token

    with opened() as database, database.read() as session:
        for token in session.scalars(Token.live().order_by(Token.id)):
            typer.echo(f"{token.id}\t{token.account}\t{token.prefix or ''}\t{token.label or ''}")


@_token.command("revoke")
def revoke_token(token_id: Annotated[int, typer.Argument(min=1, max=2**53)]) -> None:
    """Revoke a token by its id."""
    from app.base.accounts.tables import Token
    from app.base.lookup import by_id

    with opened() as database, database.write(COMMAND_LINE) as change:
        change.void(by_id(change.session, Token, token_id), "revoked")
    typer.echo(f"Revoked token {token_id}.")
