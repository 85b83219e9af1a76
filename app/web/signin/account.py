"""One's own account: language, e-mail and password."""

from typing import Annotated, get_args

from fastapi import Response
from pydantic import StringConstraints

from app.base.accounts.rules import amend_account
from app.base.accounts.schemas import AccountAmendment, MailTopic, Password
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.errors import Forbidden, Invalid
from app.base.lookup import by_id
from app.base.messages import Message
from app.base.schemas import Body, checked
from app.base.translation import LANGUAGES, _
from app.web.forms import Form
from app.web.routing import page_router
from app.web.signin import credentials
from app.web.signin.passwords import authenticate
from app.web.signin.sessions import client_address, start_session
from app.web.signin.tables import PageSession
from app.web.visit import Viewer

router = page_router()

TypedPassword = Annotated[str, StringConstraints(max_length=1000)]


class NewPassword(Body):
    current_password: TypedPassword = ""
    new_password: Password
    repeated_password: TypedPassword


def new_password_in(form: Form) -> NewPassword:
    """Read a form in which a new password is typed twice."""
    given = form.body(NewPassword)
    if given.repeated_password != given.new_password:
        reason = Message("password.repeat_differs", "differs from the new password")
        raise Invalid(reason, field="repeated_password")
    return given


def language_choices() -> dict[str, str]:
    return dict([("", _("Same as the browser")), *LANGUAGES.items()])


@router.get("/account")
def account_page(visit: Viewer) -> Response:
    """Show the signed-in user's own settings: language, e-mail address and topics."""
    with visit.read() as session:
        account = by_id(session, Account, visit.actor.account_id)
    topics = {"assignment": _("Work assigned to me"), "digest": _("The daily digest")}
    if visit.actor.may("planner"):
        topics["stopped_line"] = _("A stopped line")
    if "language" not in visit.form.typed:
        visit.form.typed |= {
            "language": [account.language or ""],
            "email": [account.email or ""],
            "topics[]": [topic for topic in topics if topic not in account.unsubscribed],
        }
    return visit.page(
        "signin/account.html",
        account=account,
        languages=language_choices(),
        topics=topics if visit.settings.smtp_host else {},
    )


@router.post("/account/preferences")
def change_own_preferences(visit: Viewer) -> Response:
    """Save the language and the e-mail settings, and leave the person's devices signed in."""
    form = visit.form

    def work(change: Change) -> str:
        """Amend the account. A topic that was offered and not ticked is unsubscribed."""
        account = by_id(change.session, Account, visit.actor.account_id)
        values: dict[str, object] = {"language": form["language"] or None}
        if "email" in form.typed:
            offered = {*get_args(MailTopic)} - (
                set() if visit.actor.may("planner") else {"stopped_line"}
            )
            unwanted = sorted(offered.difference(form.typed.get("topics[]", ())))
            values |= {"email": form["email"].strip() or None, "unsubscribed": unwanted}
        version = account.version
        amend_account(change, account, checked(AccountAmendment, values))
        credentials.carry_over(change, PageSession, account, version)
        return "/account?done=saved"

    return visit.submit(work) or account_page(visit)


@router.post("/account")
def change_own_password(visit: Viewer) -> Response:
    """Set a new password, and sign out the other devices. A first one needs no old one."""
    with visit.form.catching():
        given = new_password_in(visit.form)
        with visit.read() as session:
            account = by_id(session, Account, visit.actor.account_id)
        if account.password_hash:
            if not authenticate(
                visit.database, account.code, given.current_password, client_address(visit.request)
            ):
                raise Invalid(
                    Message("password.not_yours", "this is not your password"),
                    field="current_password",
                )
        elif account.sso_subject:  # a password would outlive the provider's say
            raise Forbidden(
                Message("password.at_provider", "your password is kept by your company's sign-on")
            )
        with visit.database.write(visit.actor.name) as change:
            account = by_id(change.session, Account, account.id)
            amend_account(change, account, AccountAmendment(password=given.new_password))
            return start_session(visit.request, change, account, "/account?done=password")
    return account_page(visit)
