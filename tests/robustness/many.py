"""Stores many like records at once, for the tests of limits."""

from app.base.events.chain import stored_values
from app.base.tables import key_of, record_tables


def copy_record(database, kind, record_id, count):
    """Store `count` copies of a record, and return their codes. Each code gains a number."""
    table = record_tables()[kind]
    with database.write("test") as change:
        original = stored_values(change.session.get_one(table, record_id))
        codes = [f"{original['code']}-{number}" for number in range(count) if "code" in original]
        named = [original | {"code": code, "code_key": key_of(code)} for code in codes]
        change.add_rows(table, named or [original] * count)
    return codes
