"""A write of any length that is all or nothing, and yet holds the write lock only briefly.

1. Ids are reserved for the new reports, so that others can go on filing theirs.
2. The rules run on a snapshot with no lock, and their writes go to a journal (`changes.py`).
3. The new rows are stored as pending, in many short transactions (`pending.py`).
4. One transaction makes them live, alters the stored records and appends the events
   (`publishing.py`).

If others have meanwhile changed what the rules read, the pending rows are discarded and the steps
start again. Whatever a killed process leaves pending is discarded by `discard_abandoned`.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import Any, Generic, NoReturn, TypeVar

from sqlalchemy.exc import IntegrityError

from app.base.background import try_lock
from app.base.change import Change
from app.base.database import Database
from app.base.errors import Refusal, Unavailable
from app.base.tables import Record
from app.base.write_queue import BUSY
from app.exchange.imports.rehearsal.changes import Rehearsal
from app.exchange.imports.rehearsal.events import StagedEvents
from app.exchange.imports.rehearsal.journal import Journal
from app.exchange.imports.rehearsal.pending import PendingRows
from app.exchange.imports.rehearsal.publishing import publishing
from app.reliability.progress import progress_between, report_progress

T = TypeVar("T")

_LOCK = "long write"
_MOST_ATTEMPTS = 3
_PATIENCE_SECONDS = 600


class LongWrite(Generic[T]):
    """Runs `work` atomically, mostly without the write lock. Call `finish` inside `transaction`.

    `conclude` then runs under the lock, with the work's outcome and the id of its first event.
    `most_new` is the most rows that the work can add to each table in which ids are reserved.
    """

    def __init__(
        self,
        database: Database,
        work: Callable[[Change], Any],
        conclude: Callable[[Change, Any, int], T],
        most_new: Mapping[type[Record], int] | None = None,
    ) -> None:
        self._database, self._work, self._most_new = database, work, most_new or {}
        self._conclude = conclude
        self._finish = work
        self._attempts_left = _MOST_ATTEMPTS
        self._is_published = False

    def finish(self, change: Change) -> T:
        """Complete the work in the transaction, and return its result or raise its refusal."""
        first_event = change.head[0] + 1
        return self._conclude(change, self._finish(change), first_event)

    @contextmanager
    def transaction(self, actor: str) -> Iterator[Change]:
        """Do the slow steps, and then open the write transaction as `Database.write` does.

        If others' writes spoil every attempt, `finish` does all the work under the write lock.
        """
        with _one_at_a_time(self._database):
            while self._attempts_left:
                self._attempts_left -= 1
                with ExitStack() as attempt:
                    if change := self._prepare(attempt, actor):
                        yield change
                        if self._is_published:
                            change.commit()
                            for listener in self._database.commit_listeners:
                                listener()
                        return
            self._finish = self._work
            with self._database.write(actor) as change:
                yield change

    def _prepare(self, attempt: ExitStack, actor: str) -> Change | None:
        """Run the work on a snapshot, store its rows as pending, and then take the write lock.

        Returns the open transaction, or None if a concurrent write conflicted or the journal cannot
        be replayed. Clean-up is registered on `attempt`.
        """
        pending = PendingRows(self._database)
        pending.discard()
        attempt.callback(_discard_if_possible, pending)
        first_ids = pending.reserve(self._most_new)
        try:
            with self._database.read() as session, progress_between(0, 0.7):
                trial = Rehearsal(session, actor, first_ids)
                journal = attempt.enter_context(closing(trial.journal))
                outcome = self._work(trial)
                trial.finish()
        except Refusal as refusal:
            # It is raised in the transaction, where a repeated request gets its first answer.
            self._finish = partial(_raise, refusal)
            return attempt.enter_context(self._database.write(actor))
        if not journal.is_replayable:
            self._attempts_left = 0
            return None
        with progress_between(0.7, 0.95):
            if not pending.write(journal):
                return None
        try:
            published = attempt.enter_context(publishing(self._database, actor, journal))
        except IntegrityError:  # someone has just taken one of the new codes
            return None
        if published is None:
            return None
        change, events = published
        pending.check_owner(change.session.connection())
        self._finish = partial(self._append_events, events, journal, outcome)
        return change

    def _append_events(
        self, events: StagedEvents, journal: Journal, outcome: object, change: Change
    ) -> object:
        """Log the journal's events, allow the commit, and return the rehearsal's outcome."""
        events.append_to_log(change, journal.hash_inputs())
        self._is_published = True
        report_progress(1, 1)
        return outcome


def discard_abandoned(database: Database) -> None:
    """Delete the pending rows of a long write whose process died, unless one is running."""
    with try_lock(database, _LOCK) as is_ours:
        if is_ours:
            PendingRows(database).discard()


def _discard_if_possible(pending: PendingRows) -> None:
    """Delete an attempt's pending rows. In an outage, `discard_abandoned` does it later."""
    with suppress(Unavailable):
        pending.discard()


def _raise(refusal: Refusal, _change: Change) -> NoReturn:
    raise refusal


@contextmanager
def _one_at_a_time(database: Database) -> Iterator[None]:
    """Wait until no other long write is under way, in any process, and keep the next waiting."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with try_lock(database, _LOCK) as is_ours:
            if is_ours:
                yield
                return
        time.sleep(0.1)
    raise Unavailable(BUSY)
