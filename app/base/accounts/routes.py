from fastapi import APIRouter, Response

from app.base.accounts import rules
from app.base.accounts.schemas import (
    AccountAmendment,
    AccountIn,
    AccountOut,
    NewTokenOut,
    TokenIn,
    TokenOut,
)
from app.base.accounts.tables import Account, Token
from app.base.change import Change
from app.base.http.call import Admin, Id, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, by_id, of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code

router = APIRouter(tags=["Accounts"])
_accounts = Resource("/accounts", Account, AccountOut)
_tokens = Resource("/tokens", Token, TokenOut)


@router.get("/me")
def get_own_account(call: Viewer) -> AccountOut:
    with call.read() as session:
        return AccountOut.model_validate(by_id(session, Account, call.actor.account_id))


@router.post("/accounts", status_code=201, response_model=AccountOut)
def create_account(body: AccountIn, call: Admin) -> Response:
    return _accounts.create(call, lambda change: rules.create_account(change, body))


@router.get("/accounts")
def list_accounts(call: Admin, paging: Paged, code: Code | None = None) -> Page[AccountOut]:
    with call.read() as session:
        return _accounts.page(session, paging, False, *of_code(Account, code))


@router.patch("/accounts/{id}", response_model=AccountOut)
def amend_account(id: Id, body: AccountAmendment, call: Admin) -> Response:
    return _accounts.alter(
        call, id, lambda change, account: rules.amend_account(change, account, body)
    )


@router.post("/tokens", status_code=201, response_model=NewTokenOut)
def issue_token(body: TokenIn, call: Admin) -> Response:
    def work(change: Change) -> NewTokenOut:
        token, secret = rules.issue_token(change, body)
        return NewTokenOut.model_validate(token).model_copy(update={"token": secret})

    return call.write(work, 201, _tokens.path)


@router.get("/tokens")
def list_tokens(
    call: Admin, paging: Paged, account: Code | None = None, include_voided: bool = False
) -> Page[TokenOut]:
    with call.read() as session:
        filters = [Token.account_id == by_code(session, Account, account).id] if account else []
        return _tokens.page(session, paging, include_voided, *filters)


_accounts.add_read_routes(router)
_tokens.add_read_routes(router)
_tokens.add_void_route(router, Admin)
