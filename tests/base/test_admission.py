import asyncio

import pytest

from tests.api import ADMIN_TOKEN, counted_queries, refused


def _post_and_watch(app, token):
    """The status, and whether the application asked for any of the body."""
    asked, sent = [], []

    async def receive():
        asked.append(True)
        return {"type": "http.request", "body": b"{not json"}

    async def send(message):
        sent.append(message)

    headers = [(b"content-type", b"application/json")]
    headers += [(b"authorization", f"Bearer {token}".encode())] if token else []
    scope = {"type": "http", "method": "POST", "path": "/api/v1/assets", "query_string": b""}
    asyncio.run(app({**scope, "headers": headers}, receive, send))
    return sent[0]["status"], bool(asked)


def test_no_body_is_read_from_a_caller_who_may_not_send_it(api):
    app, viewer = api.client.app, api.as_role("viewer")
    assert _post_and_watch(app, None) == (401, False)
    assert _post_and_watch(app, "cdz_unknown") == (401, False)
    assert _post_and_watch(app, viewer.token) == (403, False)
    assert _post_and_watch(app, ADMIN_TOKEN) == (422, True)


def test_a_token_is_looked_up_once_for_a_request(api, database):
    with counted_queries(database) as statements:
        api.component()
    assert sum("tokens.digest" in statement for statement in statements) == 1


def test_a_body_of_unstated_length_meets_the_same_limit(api):
    chunks = (b" " * 2**20 for _ in range(3))
    headers = {"Content-Type": "application/json"}
    refused(api.request("POST", "/assets", content=chunks, headers=headers), 413, "body")


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/assets", "GET, POST"), ("/assets/1", "GET, PATCH"), ("/assets/1/void", "POST")],
)
def test_a_wrong_method_is_told_every_right_one(api, path, allowed):
    response = api.request("DELETE", path)
    refused(response, 405)
    assert response.headers["allow"] == allowed
