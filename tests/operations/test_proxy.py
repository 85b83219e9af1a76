"""The service under the path /cadenza of a real nginx."""

import re

import httpx
import pytest

from tests.api import Api, accepted
from tests.peers import free_port, nginx
from tests.service import ROOT, Service
from tests.web.visitor import PASSWORD, Page

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    port, url = free_port(), f"sqlite:///{tmp_path_factory.mktemp('proxy')}/plant.db"
    with Service(
        url, public_url=f"http://127.0.0.1:{port}/cadenza", background_jobs=False
    ) as service:
        yield service, port


@pytest.mark.parametrize("strips_the_path", [False, True])
def test_pages_links_and_the_api_stay_under_the_path(served, strips_the_path):
    service, port = served
    manual = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    location = re.search(r"location /cadenza/ \{.*?\n\}", manual, re.DOTALL)[0]
    location = location.replace("http://127.0.0.1:8000", service.address + "/" * strips_the_path)
    origin, code = f"http://127.0.0.1:{port}", f"A-{strips_the_path}"
    with (
        nginx(port, location + " location / { return 418; }"),
        httpx.Client(
            base_url=f"{origin}/cadenza", follow_redirects=True, trust_env=False, timeout=60
        ) as client,
    ):
        api = Api(client)
        created = api.post("/accounts", {"code": code, "role": "admin", "password": PASSWORD})
        assert re.fullmatch(r"/cadenza/api/v1/accounts/\d+", created.headers["location"])
        assert accepted(api.get("/me/"))["code"] == "admin"  # redirected to /me
        assert code in api.get("/exports/accounts").text
        assert client.head(api.make("/feeds", name="Plant")["url"]).status_code == 200
        assert client.get("/openapi.json").json()["servers"] == [{"url": "/cadenza"}]

        sign_in = Page(client.get("/admin/tokens"))
        form = sign_in.form("Sign in")
        page = Page(
            client.post(
                origin + form.action, data=form.values | {"name": code, "password": PASSWORD}
            )
        )
        assert (page.status, page.path) == (200, "/cadenza/admin/tokens")
        reference = Page(client.get("/docs"))
        assert "'/cadenza/openapi.json'" in reference.response.text
        for shown in (page, reference):
            files = [*shown.all("link", "href"), *shown.all("script", "src")]
            assert {client.get(origin + file).status_code for file in files} == {200}
        links = filter(None, page.all("a", "href"))
        assert [link for link in links if not link.startswith(("/cadenza/", "?", "#"))] == []
