"""E-mail, against an SMTP server that each test starts on loopback."""

import ssl
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from email import message_from_bytes, policy
from ipaddress import ip_address

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from sqlalchemy import select, update

from app.exchange.mail import queueing, sending
from app.exchange.webhooks.tables import Delivery
from tests.api import Api, hour
from tests.peers import free_port
from tests.plants import change_settings, tables_holding


class Mailbox:
    """Takes every message, unless `refusals` holds an answer for its address."""

    def __init__(self):
        self.messages, self.refusals = [], {}

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        message = message_from_bytes(envelope.content, policy=policy.default)
        assert envelope.rcpt_tos == [message["to"]]
        self.messages.append(message)
        return "250 OK"

    def take(self):
        """Return what has arrived since the last call, by the name before the @."""
        taken, self.messages = self.messages, []
        by_name = {message["to"].partition("@")[0]: message for message in taken}
        assert len(by_name) == len(taken)
        return by_name


@contextmanager
def smtp_server(port, **options):
    controller = Controller(Mailbox(), hostname="127.0.0.1", port=port, ready_timeout=60, **options)
    controller.start()
    try:
        yield controller.handler
    finally:
        controller.stop()


@pytest.fixture
def port(api):
    """A plant with people who have e-mail, set to send through this port."""
    port = free_port()
    api.asset("L1", "line")
    api.asset(parent="L1")
    for code, role in (("T-1", "technician"), ("T-2", "technician"), ("P-1", "planner")):
        api.make("/accounts", code=code, role=role, email=f"{code}@plant.example")
    server = {"smtp_host": "127.0.0.1", "smtp_port": port, "smtp_security": "none"}
    change_settings(
        api, mail_from="cadenza@plant.example", public_url="https://cadenza.plant.example", **server
    )
    run(api)
    return port


@pytest.fixture
def mailbox(port):
    with smtp_server(port) as mailbox:
        yield mailbox


def run(api, queue=queueing.queue_news):
    state = api.client.app.state
    for job in (queue, sending.send_mail):
        job(state.database, state.settings)


def assign(api, assignee, description="Change the seal", **fields):
    request = api.make("/work-requests", asset="P1", description=description)
    return api.amend(f"/work-requests/{request['id']}", assignee=assignee, **fields)


def deliveries(database):
    with database.read() as session:
        return session.scalars(select(Delivery).order_by(Delivery.id)).all()


def end_waits(database):
    with database.write("test") as change:
        waiting = update(Delivery).where(Delivery.state == "pending")
        change.session.execute(waiting.values(next_attempt_at=change.now))


def test_nothing_is_queued_until_a_server_is_set_and_the_past_is_not_sent_then(api, database):
    api.asset()
    api.make("/accounts", code="T-1", role="technician", email="T-1@plant.example")
    assign(api, "T-1")
    run(api)
    run(api, queueing.queue_digests)
    change_settings(
        api, smtp_host="127.0.0.1", smtp_port=free_port(), mail_from="cadenza@plant.example"
    )
    queueing.queue_news(database, api.client.app.state.settings)
    assert deliveries(database) == []


def test_each_person_gets_their_new_jobs_in_one_e_mail_and_only_once(api, mailbox):
    day = (datetime.now(UTC) + timedelta(days=2)).date()
    first = assign(api, "T-1", "Change the seal", scheduled_for=str(day))
    assign(api, "t-1", "Grease the bearing è già")
    assign(api, "T-2")
    api.amend(f"/work-requests/{assign(api, 'P-1')['id']}", assignee=None)
    run(api)
    mails = mailbox.take()
    assert {name: mail["subject"] for name, mail in mails.items()} == {
        "T-1": "2 jobs for you",
        "T-2": "Work for you at P1",
    }
    text = mails["T-1"].get_content()
    for words in (
        f"P1: Change the seal ({day.day} ",
        "bearing è già",
        "https://cadenza.plant.example/work",
    ):
        assert words in text
    api.amend(f"/work-requests/{first['id']}", description="Change both seals")
    run(api)
    assert mailbox.take() == {}
    api.amend(f"/work-requests/{first['id']}", scheduled_for=str(day + timedelta(days=1)))
    run(api)
    assert list(mailbox.take()) == ["T-1"]


def test_planners_hear_of_a_stopped_line_unless_they_have_opted_out(api, mailbox):
    api.make(
        "/accounts",
        code="P-2",
        role="planner",
        email="P-2@plant.example",
        unsubscribed=["stopped_line"],
    )
    api.make("/work-requests", asset="P1", description="Rattles")
    stop = api.make(
        "/work-requests",
        asset="P1",
        priority="line_stopped",
        description="Jam\r\nBcc: x@plant.example",
    )
    run(api)
    ((name, mail),) = mailbox.take().items()
    assert (name, mail["subject"], mail["bcc"]) == ("P-1", "Line stopped: L1", None)
    assert "- P1: Jam Bcc: x@plant.example" in mail.get_content()
    assert "Rattles" not in mail.get_content()
    api.amend(f"/work-requests/{stop['id']}", description="Jam at the star wheel")
    run(api)
    assert mailbox.take() == {}


def test_what_a_user_typed_stays_text_in_the_subject(api, mailbox):
    code = "=?utf-8?q?a=0D=0ABcc:_x@plant.example?="
    api.asset(code)
    api.make("/work-requests", asset=code, priority="line_stopped")
    run(api)
    mail = mailbox.take()["P-1"]
    assert mail["bcc"] is None
    assert "=0D=0ABcc" in mail["subject"]


def test_the_digest_comes_once_a_day_from_the_set_hour_in_the_plants_zone(
    api, mailbox, monkeypatch
):
    api.amend("/assets/1", timezone="Asia/Tokyo")
    api.make(
        "/tasks",
        code="OIL",
        title="Change the oil",
        asset="P1",
        every={"months": 1},
        last_done_at=hour(0),
    )
    day = datetime.now(UTC).date() + timedelta(days=2)
    assign(api, "T-1", "Today's job")
    assign(api, "T-1", "A later job", scheduled_for=str(day + timedelta(days=9)))
    arrived = []
    for hours in (5.9, 6, 7, 30):
        at = datetime.combine(day, datetime.min.time(), UTC) + timedelta(hours=hours - 9)
        monkeypatch.setattr(queueing, "now", lambda at=at: at)
        run(api, queueing.queue_digests)
        arrived.append(mailbox.take())
    assert list(map(sorted, arrived)) == [[], ["P-1", "T-1"], [], ["P-1", "T-1"]]
    technician, planner = (arrived[1][name].get_content() for name in ("T-1", "P-1"))
    assert "Today's job" in technician
    assert "later job" not in technician
    assert "Change the oil" not in technician
    assert "P1: Change the oil" in planner.partition("Overdue:")[2]


def test_an_e_mail_is_written_in_the_accounts_language(api, mailbox):
    api.amend("/accounts/2", language="it")
    year = datetime.now(UTC).year + 1
    for assignee in ("T-1", "T-2"):
        assign(api, assignee, scheduled_for=f"{year}-01-15")
    run(api)
    mails = mailbox.take()
    assert f"15 gen {year}" in mails["T-1"].get_content()
    assert f"15 Jan {year}" in mails["T-2"].get_content()


def test_e_mail_waits_out_an_outage_and_one_bad_address_holds_up_no_other(api, database, port):
    for assignee in ("T-1", "T-2", "P-1"):
        assign(api, assignee)
    run(api)
    run(api)
    assert [len(sent.attempts) for sent in deliveries(database)] == [1, 0, 0]
    with smtp_server(port) as mailbox:
        mailbox.refusals = {"T-1@plant.example": "550 unknown", "T-2@plant.example": "451 later"}
        end_waits(database)
        run(api)
        run(api)
        assert [sent.state for sent in deliveries(database)] == ["failed", "pending", "delivered"]
        mailbox.refusals = {}
        end_waits(database)
        run(api)
        mails = mailbox.take()
    assert sorted(mails) == ["P-1", "T-2"]
    assert deliveries(database)[1].message_id in mails["T-2"]["message-id"]


def test_erasure_reaches_queued_e_mail(api, database, port):
    author = Api(api.client, api.make("/tokens", account="T-2")["token"])
    api.amend("/accounts/3", name="Nicolò Quarzi")
    author.make(
        "/work-requests", asset="P1", priority="line_stopped", description="Ask Nicolò Quarzi"
    )
    assign(api, "T-1", "Ring the supplier\non 333 5550142")
    queueing.queue_news(database, api.client.app.state.settings)
    for words in ("quarzi", "5550142"):
        assert "webhook_deliveries" in tables_holding(database, words)
    api.make("/redactions", record="account", record_id=3, fields=["code"], reason="Left")
    api.make(
        "/redactions", record="work_request", record_id=2, fields=["description"], reason="Private"
    )
    assert tables_holding(database, "quarzi", "5550142", "T-2@") == set()


def _certificate(folder):
    """Make a certificate for 127.0.0.1, and return its file and a server's context."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1)
        )
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem, file = serialization.Encoding.PEM, folder / "server.pem"
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    file.write_bytes(certificate.public_bytes(pem) + private)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(file)
    return file, context


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_the_password_goes_only_to_a_server_whose_certificate_is_trusted(
    api, database, port, security, tmp_path, monkeypatch
):
    file, context = _certificate(tmp_path)
    passwords = []

    def authenticate(_server, _session, _envelope, _mechanism, login):
        passwords.append(login.password)
        return AuthResult(success=True)

    change_settings(api, smtp_security=security, smtp_user="cadenza", smtp_password="hunter2")
    secured = {"tls_context" if security == "starttls" else "ssl_context": context}
    with smtp_server(
        port, authenticator=authenticate, auth_require_tls=False, **secured
    ) as mailbox:
        assign(api, "T-1")
        run(api)
        assert "CERTIFICATE_VERIFY_FAILED" in deliveries(database)[0].attempts[0]["error"]
        assert passwords == []
        monkeypatch.setattr(
            sending, "system_trust", lambda: ssl.create_default_context(cafile=file)
        )
        end_waits(database)
        run(api)
        assert (list(mailbox.take()), passwords) == (["T-1"], [b"hunter2"])
    assert tables_holding(database, "hunter2") == set()
