"""Finds data quality problems in imported records, each with a "mend": the request to fix it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from hashlib import sha256
from typing import Any, Literal

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from app.analysis.estimates.silence import silences_of
from app.analysis.lives.rules import Lives
from app.base.events.tables import Event
from app.base.http.call import API
from app.base.instants import from_seconds, now, written
from app.base.lookup import id_list
from app.base.messages import Message, MessageText
from app.base.schemas import Reply
from app.exchange.imports._days import main_period
from app.exchange.imports.tables import Import
from app.exchange.imports.undo import created_by
from app.exchange.sheets.cells import fold
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.history.stops.tables import Stop
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree

FindingKind = Literal["records_end", "likely_duplicate", "mistyped_year", "failure_never_closed"]

MOST_OF_A_KIND = 200
_STILL_BEING_REPAIRED = timedelta(days=30)
_DATED: dict[Any, tuple[str, tuple[str, ...]]] = {
    Intervention: ("interventions", ("started_at", "ended_at")),
    Failure: ("failures", ("occurred_at", "detected_at")),
    Stop: ("stops", ("started_at", "ended_at")),
}
"""Table: its collection in the API, and its instants."""


class MendRequest(Reply):
    """A request to send as it is."""

    method: Literal["POST", "PATCH"]
    path: str
    body: dict[str, Any]


class DataFinding(Reply):
    kind: FindingKind
    asset: str
    text: MessageText
    mend: MendRequest

    @property
    def id(self) -> str:
        """A short hash of the fixing request, by which a form can refer to this finding."""
        return sha256(self.mend.model_dump_json().encode()).hexdigest()[:16]


class DataReport(Reply):
    """Worked out from the records as they stand, so a finding goes once it is mended."""

    counts: dict[FindingKind, int]
    findings: list[DataFinding]
    """The first 200 of each kind."""


def data_report(session: Session, record: Import) -> DataReport:
    """Report on the data quality of the live records that an import created, and their machines."""
    touched = select(Event.asset_id).where(
        Event.id.between(record.first_event, record.last_event), Event.asset_id.is_not(None)
    )
    asset_ids = [] if record.voided_at else session.scalars(touched.distinct()).all()
    tree = Tree.above(session, [asset_id for asset_id in asset_ids if asset_id])
    assets = [tree[at] for at in sorted(filter(None, asset_ids)) if tree[at].voided_at is None]
    lives = Lives(session, [asset.id for asset in assets], now())
    found = [
        *_ended_records(session, lives, assets),
        *_alike_assets(session, assets),
        *(finding for table in _DATED for finding in _alike_records(session, record, table, tree)),
        *(finding for table in _DATED for finding in _mistyped_years(session, record, table, tree)),
        *_unclosed_failures(session, lives, record),
    ]
    counts: Counter[FindingKind] = Counter()
    shown = []
    for finding in found:
        counts[finding.kind] += 1
        if counts[finding.kind] <= MOST_OF_A_KIND:
            shown.append(finding)
    return DataReport(counts=counts, findings=shown)


def _ended_records(session: Session, lives: Lives, assets: list[Asset]) -> Iterator[DataFinding]:
    """Find machines that have had no record for implausibly long, given how often they had one."""
    by_code = {asset.code: asset for asset in lives.tree.assets.values()}
    silences = silences_of(session, lives, [asset.id for asset in assets]).values()
    for silence in sorted(
        set(silences), key=lambda silence: (silence.last_record, silence.machine)
    ):
        last = from_seconds(silence.last_record)
        text = Message(
            "data.records_end",
            "The records of {asset} end on {day:%Y-%m-%d}. If it stopped then, retire it;"
            " if it still runs, import its later records.",
            asset=silence.machine,
            day=last.date(),
        )
        body = {"retired_at": written(last + timedelta(days=1)), "reason": "its records end"}
        mend = _request("PATCH", f"/assets/{by_code[silence.machine].id}", body)
        yield DataFinding(kind="records_end", asset=silence.machine, text=text, mend=mend)


def _alike_assets(session: Session, assets: list[Asset]) -> Iterator[DataFinding]:
    """Find assets whose codes differ from an older one's only in spaces, signs or leading zeros."""

    def likeness(parent_id: int | None, code: str) -> tuple[object, ...]:
        """Return a key that siblings share if their codes differ only in spelling."""
        words = re.findall(r"\d+|[^\W\d_]+", code)
        digits = [word.lstrip("0") for word in words if word.isdecimal()]
        return (
            parent_id,
            fold("".join("#" if word.isdecimal() else word for word in words)),
            *digits,
        )

    oldest: dict[tuple[object, ...], tuple[int, str]] = {}
    live = select(Asset.id, Asset.parent_id, Asset.code).where(Asset.voided_at.is_(None))
    for asset_id, parent_id, code in session.execute(live.order_by(Asset.id)):
        oldest.setdefault(likeness(parent_id, code), (asset_id, code))
    for asset in assets:
        other_id, other = oldest[likeness(asset.parent_id, asset.code)]
        if other_id != asset.id:
            text = Message(
                "data.alike_assets",
                "{asset} and {other} look like two spellings of one asset.",
                asset=asset.code,
                other=other,
            )
            body = {"into": other, "reason": "two spellings of one asset"}
            mend = _request("POST", f"/assets/{asset.id}/merge", body)
            yield DataFinding(kind="likely_duplicate", asset=asset.code, text=text, mend=mend)


def _alike_records(
    session: Session, record: Import, table: Any, tree: Tree
) -> Iterator[DataFinding]:
    """Find imported records that repeat an earlier one's asset, instant and type.

    One day can hold several jobs, so records without a time must also agree in text and cost.
    """
    when, own = _when(table), set(session.scalars(_own_ids(record, table)))
    alike = [table.asset_id, when, *([table.type] if table is Intervention else [])]
    repeated = (
        select(table.asset_id, when.label("at"))
        .where(table.voided_at.is_(None), table.asset_id.in_(id_list(tree.assets)))
        .group_by(*alike)
        .having(func.count() > 1)
        .subquery()
    )
    query = table.live().join(
        repeated, (table.asset_id == repeated.c.asset_id) & (when == repeated.c.at)
    )
    first: dict[tuple[object, ...], int] = {}
    for row in session.scalars(query.order_by(table.id)).unique() if own else ():
        at = _instants(row)[0]
        key: tuple[object, ...] = (row.asset_id, at, getattr(row, "type", None))
        if getattr(row, "date_only", False):
            key += (fold((row.notes or "").partition("\n")[0]), row.cost, row.ended_at)
        if first.setdefault(key, row.id) != row.id and row.id in own:
            asset = tree[row.asset_id].code
            text = Message(
                "data.alike_records",
                "On {asset}, {record} {id} of {day:%Y-%m-%d} seems to repeat number {other}.",
                asset=asset,
                record=table.record_name(),
                id=row.id,
                day=at.astimezone(tree.zone(row.asset_id)).date(),
                other=first[key],
            )
            body = {"reason": f"repeats {table.record_name()} {first[key]}"}
            mend = _request("POST", f"/{_DATED[table][0]}/{row.id}/void", body)
            yield DataFinding(kind="likely_duplicate", asset=asset, text=text, mend=mend)


def _mistyped_years(
    session: Session, record: Import, table: Any, tree: Tree
) -> Iterator[DataFinding]:
    """Find imported records with an outlying date that another year would put among the rest."""
    own = table.voided_at.is_(None), table.id.in_(_own_ids(record, table))
    dated = session.execute(select(table.id, _when(table)).where(*own).order_by(table.id)).all()
    period = main_period(Counter(at.date() for _, at in dated))
    if period is None:
        return
    inside = [at.date() for _, at in dated if period[0] <= at.date() <= period[1]]
    neighbour = inside[0]
    for record_id, at in dated:
        if period[0] <= at.date() <= period[1]:
            neighbour = at.date()
        elif (year := _likeliest_year(at.date(), period, neighbour)) is not None:
            row = session.get_one(table, record_id)
            zone, asset = tree.zone(row.asset_id), tree[row.asset_id].code
            local = at.astimezone(zone)
            step = local.replace(year=local.year + year - at.year) - local  # on the wall clock
            body: dict[str, Any] = {
                name: written(instant.astimezone(zone) + step)
                for name in _DATED[table][1]
                if (instant := getattr(row, name))
            }
            if getattr(row, "date_only", False):
                body["date_only"] = True
            text = Message(
                "data.mistyped_year",
                "On {asset}, {record} {id} is dated {day:%Y-%m-%d}, far from the rest."
                " The year is probably {year}.",
                asset=asset,
                record=table.record_name(),
                id=record_id,
                day=local.date(),
                year=str(year),
            )
            path = f"/{_DATED[table][0]}/{record_id}"
            mend = _request("PATCH", path, body | {"reason": "mistyped year"})
            yield DataFinding(kind="mistyped_year", asset=asset, text=text, mend=mend)


def _likeliest_year(day: date, period: tuple[date, date], neighbour: date) -> int | None:
    """Return the year that moves `day` into `period`, give or take 45 days; None if none does.

    Of several such years, the one that brings it nearest to `neighbour` wins.
    """
    margin, candidates = timedelta(days=45), []
    for year in range(period[0].year - 1, period[1].year + 2):
        with suppress(ValueError):  # 29 February
            moved = day.replace(year=year)
            if period[0] - margin <= moved <= min(period[1] + margin, now().date()):
                candidates.append(moved)
    nearest = min(candidates, key=lambda moved: abs(moved - neighbour), default=None)
    return nearest.year if nearest else None


def _unclosed_failures(session: Session, lives: Lives, record: Import) -> Iterator[DataFinding]:
    """Find the old failures that no repair follows, and that therefore still stop their asset."""
    own = Failure.voided_at.is_(None), Failure.id.in_(_own_ids(record, Failure))
    for asset_id in sorted(session.scalars(select(Failure.asset_id).where(*own).distinct())):
        for breakdown in lives.timelines[asset_id].breakdowns:
            at = from_seconds(breakdown.known_at)
            if not breakdown.repairs and at < now() - _STILL_BEING_REPAIRED:
                asset = lives.tree[asset_id].code
                text = Message(
                    "data.failure_never_closed",
                    "The failure of {asset} on {day:%Y-%m-%d} has no repair. Import the repairs,"
                    " or record one at that instant.",
                    asset=asset,
                    day=at.astimezone(lives.tree.zone(asset_id)).date(),
                )
                repair = {"asset": asset, "type": "corrective", "started_at": written(at)}
                mend = _request("POST", "/interventions", repair | {"historic": True})
                yield DataFinding(kind="failure_never_closed", asset=asset, text=text, mend=mend)


def _own_ids(record: Import, table: Any) -> Select[int]:
    """Select the ids of the records that the import created in one table."""
    return created_by(record).where(Event.record == table.record_name())


def _when(table: Any) -> ColumnElement[datetime]:
    """Return the SQL expression for the instant that dates a record of this table."""
    first, second = (getattr(table, name) for name in _DATED[table][1])
    return func.coalesce(first, second) if table is Failure else first


def _instants(row: Any) -> Sequence[datetime]:
    """Return the record's instants that are set, in the order in which `_DATED` lists them."""
    return [instant for name in _DATED[type(row)][1] if (instant := getattr(row, name))]


def _request(method: Literal["POST", "PATCH"], path: str, body: dict[str, Any]) -> MendRequest:
    return MendRequest(method=method, path=API + path, body=body)
