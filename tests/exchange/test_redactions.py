import json
from hashlib import sha256

import pytest
import sqlalchemy as sa
from pydantic_core import to_json

from app.base.console import connected
from app.base.events import rewriting
from app.base.events.chain import FIELDS, link
from app.base.events.tables import Event
from app.base.events.verify import faults, redaction_notes
from app.base.tables import record_tables
from app.exchange.backup.restoring import restore_backup
from app.exchange.backup.saving import save_backup
from app.exchange.redactions.texts import Eraser, erasable_columns, stored_type
from app.exchange.webhooks.queueing import queue_changes
from app.features import feature_modules
from app.settings import Settings
from tests.api import Api, accepted, hour, refused
from tests.plants import own_plant, put_first_release, tables_holding

NOTES = 'Call Nicolò "Nico" Quarzi\non 333 5550142'
CONTENT = b"%PDF-1.7 medical certificate of Quarzi"


@pytest.fixture(autouse=True)
def _few_peppers(monkeypatch):
    monkeypatch.setattr(rewriting, "PEPPERS", 2**10)


def verified(database, noted_head=None):
    with database.read() as session:
        return list(faults(session.connection(), noted_head))


def events_of(database):
    with database.engine.connect() as connection:
        return [
            row._asdict()
            for row in connection.execute(sa.select(Event.__table__).order_by(Event.id))
        ]


def redact(api, record, record_id, *fields, **more):
    body = {"reason": "Asked for it", **more}
    return api.make("/redactions", record=record, record_id=record_id, fields=fields, **body)


def keyed(api, method, path, body):
    """Write with an `Idempotency-Key`, so that the answer is kept."""
    key = {"Idempotency-Key": f"{path} {body.get('started_at')}"}
    response = api.request(method, path, json=body, headers=key)
    assert response.is_success, response.text
    return response.json()


def follow_changes(api):
    """Queue deliveries for a webhook. Nothing sends them."""
    state = api.client.app.state
    state.settings = state.settings.model_copy(update={"webhook_hosts": {"receiver.invalid"}})
    api.make("/webhooks", url="https://receiver.invalid/", topics=["change"])
    return lambda: queue_changes(state.database, state.settings)


def upload(api, path, name, content, **form):
    return accepted(
        api.request(
            "POST",
            path,
            files={"file": (name, content)},
            data=form,
            headers={"Idempotency-Key": name},
        ),
        201,
    )


def figures(api):
    window = {"from_": hour(0), "to": hour(500), "as_of": hour(500)}
    return api.read("/availability", asset="P1", **window), api.read(
        "/estimates", asset="P1", as_of=hour(500)
    )


def test_notes_leave_every_version_answer_and_delivery_and_no_figure_moves(api, database):
    queue = follow_changes(api)
    api.asset()
    report = {
        "asset": "P1",
        "type": "corrective",
        "started_at": hour(5),
        "ended_at": hour(7),
        "cost": 40,
        "notes": NOTES,
    }
    keyed(api, "POST", "/interventions", report)
    keyed(
        api,
        "PATCH",
        "/interventions/1",
        {"notes": "Quarzi will call", "reason": f"Took out: {NOTES}"},
    )
    api.report("P1", "corrective", 90, 93, notes="Bearing replaced")
    api.void("/interventions/1")
    queue()
    before, noted = figures(api), api.items("/events")[-1]["hash"]
    assert tables_holding(database, "Quarzi") == {
        "interventions",
        "events",
        "kept_answers",
        "webhook_deliveries",
    }

    done = redact(api, "intervention", 1, "notes")

    assert tables_holding(database, "Quarzi", "5550142") == set()
    assert (done["records_changed"], done["events_changed"]) == (1, 3)
    assert [report["notes"] for report in api.items("/interventions", include_voided=True)] == [
        "[erased]",
        "Bearing replaced",
    ]
    assert [version["after"]["cost"] for version in api.items("/interventions/1/versions")] == [
        40
    ] * 4
    assert keyed(api, "POST", "/interventions", report)["notes"] == "[erased]"
    assert len(api.items("/interventions", include_voided=True)) == 2
    assert figures(api) == before
    assert verified(database, noted) == []
    assert api.items("/events", record="redaction")[0]["actor"] == "admin"
    refused(api.as_role("planner").get("/redactions"), 403)


def test_the_sqlite_file_keeps_no_trace(tmp_path):
    with own_plant(put_first_release(f"sqlite:///{tmp_path}/plant.db")) as (api, _):
        redact(api, "intervention", 1, "notes")
        files = [path for path in tmp_path.glob("plant.db*") if path.is_file()]
        holding = [path.name for path in files if b"Perdita" in path.read_bytes()]
    assert holding == ["plant.db.schema-0001.bak"]


def test_a_person_is_known_by_one_pseudonym_wherever_they_appeared(api, database):
    queue = follow_changes(api)
    api.asset()
    account = {
        "code": "NQ-0142",
        "name": "Nicolò Quarzi",
        "email": "n.quarzi@plant.example",
        "role": "planner",
        "sso_subject": "sub-77120",
    }
    keyed(api, "POST", "/accounts", account)
    person = Api(
        api.client, api.make("/tokens", account="NQ-0142", label="Phone of Nicolò Quarzi")["token"]
    )
    colleague = api.as_role("technician", "NQ-0142-2")
    for technician, start in (("nq-0142", 5), ("NICOLO\u0300 QUARZI", 50)):
        keyed(
            person,
            "POST",
            "/interventions",
            {
                "asset": "P1",
                "type": "corrective",
                "started_at": hour(start),
                "technician": technician,
            },
        )
    colleague.report(
        "P1", "inspection", 99, technician="NQ-0142-2", notes="Ask nicolò quarzi, or NQ-0142-2"
    )
    request = keyed(person, "POST", "/work-requests", {"asset": "P1"})
    api.amend(f"/work-requests/{request['id']}", assignee="NQ-0142")
    person.ask(f"/work-requests/{request['id']}/claim")
    api.make(
        "/calendars",
        code="DAYS",
        timezone="UTC",
        shifts=[{"days": ["mon"], "start": "06:00", "end": "14:00"}],
    )
    api.make("/crews", code="MECH", calendar="DAYS", members=["NQ-0142", "NQ-0142-2"])
    api.make("/absences", person="NQ-0142", first_day="2024-03-01", last_day="2024-03-02")
    rows = (
        "asset,type,started_at,technician,phone\n"
        "P1,inspection,2024-01-09,Nicolò Quarzi,1\n"
        "P9,inspection,2024-01-10,NQ-0142,Nicolò Quarzi\n"
    )
    upload(person, "/imports", "history.csv", rows.encode())
    api.items("/due")
    queue()
    before, noted = figures(api), api.items("/events")[-1]["hash"]

    pseudonym = redact(api, "account", 2, "code", reason="Nicolò Quarzi has left")["pseudonym"]

    assert tables_holding(database, "quarzi", "nq-0142'", 'nq-0142"', "sub-77120") == set()
    reports = api.items("/interventions")
    assert [report["technician"] for report in reports] == [
        pseudonym,
        pseudonym,
        "NQ-0142-2",
        pseudonym,
    ]
    assert reports[2]["notes"] == f"Ask {pseudonym}, or NQ-0142-2"
    assert api.items("/crews")[0]["members"] == [pseudonym, "NQ-0142-2"]
    assert person.read("/me").items() >= {"code": pseudonym, "name": None, "email": None}.items()
    assert api.items("/events", actor=pseudonym)
    assert figures(api) == before
    assert verified(database, noted) == []


def test_a_person_with_no_account_is_erased_from_one_of_their_reports(api, database):
    api.asset()
    for start in (5, 9):
        api.report("P1", "inspection", start, technician="Quarzi")
    redact(api, "intervention", 1, "technician")
    assert api.read("/interventions/2")["technician"] == "Quarzi"
    api.report("P1", "inspection", 20, notes="Quarzi saw quarzite dust")
    pseudonym = redact(api, "intervention", 2, "technician", whole_person=True)["pseudonym"]
    assert api.read("/interventions/3")["notes"] == f"{pseudonym} saw quarzite dust"
    assert verified(database) == []


def test_an_admin_who_erases_themself_is_not_named_by_the_redaction(api, database):
    leaver = api.as_role("admin", "QUARZI")
    redact(leaver, "account", 2, "code")
    assert tables_holding(database, "quarzi") == set()
    assert verified(database) == []


def test_a_documents_file_goes_once_no_other_document_holds_it(api, database):
    api.asset()
    for name in ("first.pdf", "second.pdf"):
        upload(api, "/documents", name, CONTENT, asset="P1")
    api.void("/documents/1")
    assert "also attached as document 2" in redact(api, "document", 1, "content")["warnings"][0]
    assert CONTENT not in api.get("/documents/1/content").content
    assert api.get("/documents/2/content").content == CONTENT
    redact(api, "document", 2, "content", "filename")
    assert tables_holding(database, "Quarzi", sha256(CONTENT).hexdigest()) == set()
    assert verified(database) == []


def test_an_imports_rejected_rows_can_be_erased(api, database):
    api.asset()
    rows = (
        b"asset,type,started_at,phone\n"
        b"P1,inspection,2024-01-09,1\n"
        b"P9,inspection,2024-01-10,5550142\n"
    )
    upload(api, "/imports", "history.csv", rows)
    assert tables_holding(database, "5550142") == {"rejected_rows"}
    redact(api, "import", 1, "rejected_rows")
    assert tables_holding(database, "5550142") == set()


def test_what_figures_rest_on_cannot_be_erased(api):
    api.asset()
    api.report("P1", "corrective", 5, cost=40, mode="leak")
    body = {"record": "intervention", "record_id": 1, "fields": ["notes"], "reason": "Asked"}
    for change, status, words in [
        *(
            ({"fields": [name]}, 422, "choose from")
            for name in ("cost", "started_at", "type", "mode", "asset", "x")
        ),
        ({"record_id": 9}, 422, "no intervention 9"),
        ({"record": "report"}, 422, "no kind of record"),
        ({"record": "asset", "fields": ["code"]}, 422, "choose from"),
        ({"whole_person": True}, 422, "names a person"),
        ({"record": "account", "fields": ["code"]}, 409, "is no person"),
    ]:
        refused(api.post("/redactions", body | change), status, words)
    assert api.items("/redactions") == []
    assert "No version" in api.make("/redactions", **body)["warnings"][0]


_STRUCTURAL = """
    attributes closures costs covers every fields headers includes installed_part jobs law mapping
    materials measurements pick_list records removed_part season seasons settings shifts topics
    trades unsubscribed
    category code code_key counter erp_code field holidays kind lot maker media_type mode model
    name number occurrence pattern population position_tag prefix product pseudonym record
    revision seal serial sso_issuer sso_subject timezone to trade unit
"""


def test_every_text_column_is_erasable_or_known_to_hold_no_free_text():
    """A new column must be marked `FREE_TEXT` or `PERSON`, or be listed above."""
    feature_modules("tables")

    def is_choice(table, name):
        declared = (vars(base).get("__annotations__", {}).get(name) for base in table.__mro__)
        return "Literal" in str(next(filter(None, declared), ""))

    unclassified = [
        str(column)
        for table in record_tables().values()
        for column in table.__table__.columns
        if isinstance(stored_type(column), sa.String | sa.JSON)
        and not (column.foreign_keys or column.info.get("secret") or column.key.endswith("_key"))
        and column.key not in (*erasable_columns(table), *_STRUCTURAL.split())
        and not is_choice(table, column.key)
    ]
    assert not unclassified, " ".join(unclassified)


def test_a_short_word_is_erased_only_where_it_is_the_whole_text():
    eraser = Eraser({"12", "Rossi"}, "X", shortest_inside=4)
    texts = ["12", "12 bolts", "ROSSI said", "Rossini said"]
    assert list(map(eraser.text, texts)) == ["X", "12 bolts", "X said", "Rossini said"]


@pytest.mark.slow
def test_erasure_reaches_what_the_first_release_wrote_and_noted_heads_still_check(
    new_url, tmp_path
):
    with own_plant(put_first_release(new_url)) as (api, database):
        old = events_of(database)
        done = redact(api, "intervention", 1, "notes")
        assert "note its new head" in done["warnings"][0]
        between = api.items("/events")[-1]["hash"]
        redact(api, "account", 2, "code")  # reaches further back

        assert tables_holding(database, "Perdita", "t-014") == set()
        for noted in (old[0]["hash"], old[len(old) // 2]["hash"], old[-1]["hash"], between):
            assert verified(database, noted) == []
        assert "noted hash" in verified(database, "0" * 64)[0]
        with database.read() as session:
            assert "a redaction now vouches" in list(redaction_notes(session.connection()))[-1]
        # Whoever guesses the text can work out the old hashes, and must find none to compare with.
        assert tables_holding(database, *(event["hash"] for event in old[2:])) == set()
        save_backup(database, tmp_path / "after.zip")
    with connected(Settings(database_url=f"sqlite:///{tmp_path}/copy.db")) as copy:
        restore_backup(copy, tmp_path / "after.zip")
        assert verified(copy, between) == []


def test_a_right_guess_cannot_be_confirmed_from_what_is_left(api, database):
    api.asset()
    report = {"asset": "P1", "type": "inspection", "started_at": hour(5), "notes": "5550142"}
    keyed(api, "POST", "/interventions", report)
    *_, previous, original = events_of(database)
    request = "POST /api/v1/interventions?\n" + json.dumps(report, sort_keys=True)
    request_hash = sha256(request.encode()).hexdigest()
    assert tables_holding(database, request_hash) == {"kept_answers"}
    redact(api, "intervention", 1, "notes")
    left = events_of(database)[original["id"] - 1]
    # The hash holds whatever stands in the erased place, so it tells a right guess from no other.
    for guess in ("5550142", "5550143"):
        assert (
            link(previous["hash"], left | {"after": left["after"].replace("[erased]", guess)})
            == original["hash"]
        )
    unsalted = sha256(to_json([previous["hash"], *(original[name] for name in FIELDS)])).hexdigest()
    assert tables_holding(database, original["proof"], request_hash, unsalted) == set()


def _found_after(database, *changed_events, statement=None):
    """What `verify` says once these events are stored and this is run. All is rolled back."""
    with database.engine.connect() as connection:
        for event in changed_events:
            connection.execute(sa.update(Event).where(Event.id == event["id"]), event)
        if statement:
            connection.exec_driver_sql(statement)
        return " ".join(faults(connection))


@pytest.mark.slow
@pytest.mark.parametrize("age", ["new", "first release"])
def test_tampering_is_still_found_in_and_around_a_redacted_event(age, new_url):
    with own_plant(put_first_release(new_url)) as (api, database):
        number = 1
        if age == "new":
            number = api.report("SEAL", "corrective", 5000, notes=NOTES, stops_asset=True)["id"]
        api.report("SEAL", "inspection", 5100, notes="Inconvenient")
        redact(api, "intervention", number, "notes")
        events = events_of(database)
        erased = next(event for event in events if "[erased]" in event["after"])
        other = next(event for event in events if "Inconvenient" in event["after"])
        named = f"Event {erased['id']} was altered"

        for change in (
            {"actor": "T-014"},
            {"after": erased["after"].replace("corrective", "inspection")},
            {"after": erased["after"].replace('"stops_asset":true', '"stops_asset":false')},
            {"after": erased["after"].replace("[erased]", "All was well")},
            {"reason": "added later"},
        ):
            assert named in _found_after(database, erased | change), change
            # Someone who knows the scheme mends the event's own proof, but not the logged seal.
            assert "logged redactions" in _found_after(
                database, rewriting.rewritten(erased, change)
            )
        assert named in _found_after(database, erased | {"proof": None})
        assert "disagrees" in _found_after(
            database, statement=f"UPDATE interventions SET cost = 1 WHERE id = {number}"
        )

        hidden = {"after": other["after"].replace("Inconvenient", "[erased]")}
        hide = "UPDATE interventions SET notes = '[erased]' WHERE notes = 'Inconvenient'"
        assert "was altered" in _found_after(database, other | hidden, statement=hide)
        forged = rewriting.rewritten(other, hidden)
        assert "without a redaction" in _found_after(database, forged, statement=hide)
        seal = rewriting.Seal()
        for event in events:
            seal.add(forged if event is other else event)
        assert "redaction 1 disagrees" in _found_after(
            database, forged, statement=f"UPDATE redactions SET seal = '{seal}'"
        )
        assert "redaction 1 was deleted" in _found_after(
            database, statement="DELETE FROM redactions"
        )
        assert verified(database) == []


def test_not_even_a_resealed_log_can_change_a_figure_under_a_noted_head(api, database):
    api.asset()
    api.report("P1", "corrective", 5, cost=40)
    *_, previous, event = events_of(database)
    for old, new in (("40.0", "4.0"), (hour(5), hour(6)), ("corrective", "preventive")):
        forged = rewriting.rewritten(event, {"after": event["after"].replace(old, new)})
        assert not rewriting.holds(previous["hash"], forged)


@pytest.mark.slow
@pytest.mark.parametrize("age", ["new", "first release"])
def test_a_redaction_does_not_cover_earlier_tampering(age, tmp_path):
    with own_plant(put_first_release(f"sqlite:///{tmp_path}/plant.db")) as (api, database):
        api.amend("/interventions/1", cost=3)
        own = [event["id"] for event in api.items("/interventions/1/versions")]
        altered = own[-1] if age == "new" else own[-2]
        with database.engine.begin() as connection:
            connection.execute(sa.update(Event).where(Event.id == altered).values(actor="T-014"))
        redact(api, "intervention", 1, "notes")
        assert verified(database) == [
            f"Event {altered} was altered, or the hash of the one before it was."
        ]


def test_a_description_goes_with_the_parts_that_it_was_made_from(api, database):
    api.asset()
    answers = [{"step": "Ask Quarzi for the key", "result": "not_ok"}]
    api.make("/procedures", asset="P1", steps=[answers[0]["step"]])
    api.report("P1", "inspection", 5, answers=answers)
    assert "Quarzi" in api.read("/work-requests/1")["description"]
    redact(api, "work_request", 1, "description")
    assert "Quarzi" not in api.get("/work-requests/1/versions").text
    assert "work_requests" not in tables_holding(database, "Quarzi")
    assert verified(database) == []


def test_reasons_go_from_the_events_and_from_a_voided_record(api, database):
    api.asset()
    api.report("P1", "inspection", 5)
    api.amend("/interventions/1", cost=1, reason="Quarzi was ill")
    api.ask("/interventions/1/void", reason="Quarzi was absent")
    api.make("/accounts", code="T-014", role="viewer")
    api.amend("/accounts/2", active=False, reason="Quarzi was dismissed")
    redact(api, "intervention", 1, "reason")
    redact(api, "account", 2, "code", "reason")
    assert tables_holding(database, "Quarzi") == set()
    assert verified(database) == []
