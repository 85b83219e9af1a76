"""A visitor without JavaScript, who fills in the forms that a page really holds."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urljoin

from fastapi.testclient import TestClient

from app.base.accounts.tables import Account
from app.base.lookup import by_code
from app.web.signin.links import one_time_link

PASSWORD = "correct horse battery"


@dataclass
class Form:
    action: str
    method: str
    values: dict = field(default_factory=dict)
    """What a browser would send if nothing were touched."""
    texts: list = field(default_factory=list)
    """The names of the fields that take free text."""
    buttons: str = ""


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.response, self.status = response, response.status_code
        self.path = response.url.raw_path.decode()
        self.elements, self.forms, self.by_id, self._words, self._open = [], [], {}, [], []
        self._in_template = False
        self.feed(response.text)
        self.forms = [form for form in self.forms if not form.action.endswith("/search")]
        self.text = " ".join("".join(self._words).split())

    def all(self, tag, attribute):
        return [one[attribute] for name, one in self.elements if name == tag and attribute in one]

    def form(self, button):
        (form,) = [form for form in self.forms if button in form.buttons]
        return form

    def fault(self, name):
        return self.by_id[f"{name}-fault"]

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self._in_template = self._in_template or tag == "template"
        if self._in_template:
            return
        self.elements.append((tag, given))
        if tag == "small":
            self._words.append(" ")
        if tag in ("select", "textarea", "button", "p"):
            self._open.append((tag, given))
        if tag == "form":
            self.forms.append(Form(urljoin(self.path, given.get("action")), given.get("method")))
        elif tag in ("input", "textarea") and "name" in given:
            self._control(given, given.get("type", "text"))
        elif tag == "option" and self._open:
            select = self._open[-1][1]
            sent = self.forms[-1].values.setdefault(select["name"], [])
            if not select.get("seen"):
                select["seen"] = True
                sent.append(given["value"])
            elif "selected" in given:
                sent[-1] = given["value"]

    def _control(self, given, kind):
        form = self.forms[-1]
        if kind != "file" and (kind not in ("checkbox", "radio") or "checked" in given):
            form.values.setdefault(given["name"], []).append(given.get("value") or "")
        if kind in ("text", "search"):
            form.texts.append(given["name"])

    def handle_endtag(self, tag):
        self._in_template = self._in_template and tag != "template"
        if self._open and self._open[-1][0] == tag:
            self._open.pop()
        if tag not in ("a", "strong", "span", "code"):
            self._words.append(" ")

    def handle_data(self, data):
        if self._in_template:
            return
        self._words.append(data)
        tag, given = self._open[-1] if self._open else (None, {})
        if tag == "textarea":
            self.forms[-1].values[given["name"]] = [data.removeprefix("\n")]
        elif tag == "button" and self.forms:
            self.forms[-1].buttons += data
        elif "id" in given:
            self.by_id[given["id"]] = self.by_id.get(given["id"], "") + data


class Visitor:
    def __init__(self, api, address="http://testserver", language="en"):
        self.api = api
        headers = {"Accept": "text/html", "Accept-Language": language}
        self.client = TestClient(api.client.app, address, headers=headers)
        self.client.portal = api.client.portal

    def as_role(self, role, code=None, **account):
        code = self.api.make("/accounts", code=code or role + "-1", role=role, **account)["code"]
        self.open(self.link(code))
        return self

    def link(self, code):
        with self.client.app.state.database.write("test") as change:
            return one_time_link(change, by_code(change.session, Account, code))

    def open(self, path):
        return Page(self.client.get(path))

    def send(self, form, typed=None, files=None, **options):
        data = form.values | (typed or {})
        return Page(self.client.post(form.action, data=data, files=files, **options))

    def fill(self, path, button, typed=None, **options):
        return self.send(self.open(path).form(button), typed, **options)

    def sign_in(self, name, password=PASSWORD, path="/sign-in"):
        return self.fill(path, "Sign in", {"name": name, "password": password})

    def upload(self, text, name="orders.csv", **typed):
        return self.fill("/imports", "Upload", typed, files={"file": (name, text.encode())})

    @property
    def token(self):
        """The token that this visitor's forms must carry."""
        return next(
            form.values["csrf"] for form in self.open("/account").forms if "csrf" in form.values
        )

    @property
    def is_signed_in(self):
        return not self.open("/account").path.startswith("/sign-in")
