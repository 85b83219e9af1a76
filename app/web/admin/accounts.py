"""Accounts: the list, adding and changing one, and links to choose a password."""

from fastapi import Response

from app.base.accounts import rules
from app.base.accounts.roles import ROLES
from app.base.accounts.schemas import AccountAmendment, AccountIn, AccountOut
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.errors import Conflict
from app.base.http.call import Id
from app.base.lookup import by_id
from app.base.messages import Message
from app.base.translation import _, label
from app.web.admin.shared import NewSecret, submit_for_secret
from app.web.listing import mentioning
from app.web.routing import page_router
from app.web.signin import credentials
from app.web.signin.account import language_choices
from app.web.signin.links import RESET_LIFE, password_link
from app.web.signin.tables import PageSession
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin, Search, Visit

router = page_router()
_LIST = "/admin/accounts"


@router.get(_LIST)
def accounts_page(visit: Admin, q: Search = "") -> Response:
    """List the accounts that match the search."""
    columns = [
        Column("code", _("Sign-in name"), link=lambda account: f"{_LIST}/{account.id}"),
        Column("name", _("Name")),
        Column("role", _("Role"), "label"),
        Column("email", _("E-mail address"), desk_only=True),
        Column("way_in", _("Signs in with"), value=_sign_in_method, desk_only=True),
        Column("active", _("Active"), "flag"),
    ]
    query = Account.live().where(mentioning(q, Account.code_key, Account.name, Account.email))
    with visit.read() as session:
        accounts = sorted_list(visit.request, "accounts", columns, query, session, sort="code")
    return visit.page("admin/accounts.html", accounts=accounts, q=q)


@router.api_route(f"{_LIST}/new", methods=["GET", "POST"])
def new_account_form(visit: Admin) -> Response:
    """Add an account. A person who is given no password gets a link to choose one."""
    form = visit.form
    form.offer({"role": "technician", "is_person": True})

    def create(change: Change) -> Account:
        return rules.create_account(change, form.body(AccountIn))

    def create_and_list(change: Change) -> str:
        create(change)
        return f"{_LIST}?done=saved"

    response = None
    if (
        form["is_person"] == "true"
        and form.is_posted
        and not (form["password"] or form["sso_subject"])
    ):
        response = submit_for_secret(
            visit, _LIST, lambda change: _password_link_secret(visit, change, create(change))
        )
    elif form.is_posted:
        response = visit.submit(create_and_list)
    return response or _form_page(visit, None)


@router.api_route(f"{_LIST}/{{id}}", methods=["GET", "POST"])
def account_form(id: Id, visit: Admin) -> Response:
    """Show an account's form; on a post, amend the account.

    A change of name, e-mail address or language leaves it signed in, and any other signs it out.
    """

    def work(change: Change) -> str:
        account = by_id(change.session, Account, id)
        visit.check_version(account)
        amendment = visit.form.amendment(AccountAmendment, _form_values(account), None)
        version = account.version
        rules.amend_account(change, account, amendment)
        if amendment.model_fields_set <= {"name", "email", "language"}:
            credentials.carry_over(change, PageSession, account, version)
        return f"{_LIST}?done=saved"

    if visit.form.is_posted and (response := visit.submit(work)):
        return response
    with visit.read() as session:
        account = by_id(session, Account, id)
    visit.form.offer(_form_values(account))
    return _form_page(visit, account)


@router.post(f"{_LIST}/{{id}}/password-link")
def make_password_link(id: Id, visit: Admin) -> Response:
    """Show a new link at which the account's password is chosen, and sign the account out."""

    def work(change: Change) -> NewSecret:
        if not by_id(change.session, Account, id).active:
            raise Conflict(
                Message(
                    "account.switched_off", "this account is switched off; make it active first"
                )
            )
        change.reissue(Account, id, {}, "link to choose a password")
        return _password_link_secret(visit, change, by_id(change.session, Account, id))

    return submit_for_secret(visit, _LIST, work) or accounts_page(visit)


def _password_link_secret(visit: Visit, change: Change, account: Account) -> NewSecret:
    """Create a one-time link for choosing a password, with advice on handing it over."""
    advice = _(
        "Give this link to {account}, who opens it to choose a password."
        " It works once, within {days} days.",
        account=account.name or account.code,
        days=RESET_LIFE.days,
    )
    return NewSecret(
        _("Link to choose a password"), visit.public_url + password_link(change, account), advice
    )


def _form_values(account: Account) -> dict[str, object]:
    """Return the values with which an account's form opens."""
    return AccountOut.model_validate(account).model_dump(exclude={"unsubscribed"})


def _sign_in_method(account: Account) -> str:
    """Say how an account signs in."""
    if account.sso_subject:
        return _("Company account")
    return _("Password") if account.password_hash else _("Tokens only")


def _form_page(visit: Visit, account: Account | None) -> Response:
    """Render the form for a new account or an existing one."""
    return visit.page(
        "admin/account.html",
        account=account,
        roles={role: label(role) for role in ROLES},
        languages=language_choices(),
        has_provider=bool(visit.settings.oidc_issuer),
    )
