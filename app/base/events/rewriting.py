"""Rewrites events for a redaction (an erasure of texts) so that the log can still be verified.

An event's hash covers each text through a *commitment*: the hash of a random salt and the text.

A rewritten event's `proof` becomes a JSON object:

- `salts`: for each text its salt, or its commitment if it was erased. The hash is unchanged.
- `nonce`: random, and new at each rewrite, so that no earlier seal helps to guess a later erasure.
- `check`: the start of the event's digest, by which `verify` can name an altered event.

The newest redaction holds the *seal*: the sum of the digests of all rewritten events. A rewrite
that no logged redaction made, or any later change to a rewritten event, breaks that sum.

Release 0.1.0 hashed without salts, so a guess at an erased text could be tested against that
event's hash or any later one. Those hashes are therefore *retired*: checked one last time, and
replaced by their hash with a random number that is thrown away. Their proofs have no `salts`, and
the seal vouches for them. Recognising a retired hash takes up to `PEPPERS` tries, which is a few
seconds for a head that someone noted, and as much again for every guess.
"""

import re
import secrets
from collections.abc import Collection, Mapping
from hashlib import sha256, shake_256
from typing import Any

from pydantic_core import from_json, to_json

from app.base.events.chain import (
    FIELDS,
    SALT_BYTES,
    commitment,
    link,
    salts_of,
    split_event,
    split_state,
)

Row = Mapping[str, Any]

ERASED = "[erased]"
ERASED_FILE_DIGEST = sha256(ERASED.encode()).hexdigest()
PEPPERS = 2**21

_PSEUDONYM = "person-[0-9a-f]{8}"
_STAND_IN = re.compile(f"{re.escape(ERASED)}|{_PSEUDONYM}|{ERASED_FILE_DIGEST}")
_SEAL_BYTES = 256  # a sum of short digests could be forged by the generalised birthday attack
_SEAL_MODULUS = 256**_SEAL_BYTES


def new_pseudonym() -> str:
    return f"person-{secrets.token_hex(4)}"


def has_erased_text(text: str) -> bool:
    """Tell whether a redaction has put a marker or a pseudonym in this text."""
    return _STAND_IN.search(text) is not None


def is_rewritten(event: Row) -> bool:
    """Tell whether a redaction has rewritten the event, which makes its proof JSON."""
    return (event["proof"] or "").startswith("{")


def is_retired(event: Row) -> bool:
    """Tell whether this is an event of release 0.1.0 whose own hash was replaced."""
    return is_rewritten(event) and "salts" not in from_json(event["proof"])


def with_texts_of(state: str, changed: object) -> str:
    """Return the JSON `state` with its strings replaced by those of `changed`.

    `changed` is the parsed state after editing, with the same structure. Everything else stays byte
    for byte, so that the event's hash still holds.
    """
    pieces = split_state(state)
    for index, text in enumerate(split_state(to_json(changed).decode())[2::3]):
        if text and from_json(text) != from_json(pieces[2 + 3 * index]):
            pieces[2 + 3 * index] = text
    return "".join(pieces)


def rewritten(event: Row, changes: Row, retired_previous_hash: str | None = None) -> dict[str, Any]:
    """Return the event with `changes` applied, and a new proof that keeps its hash valid.

    If the previous event's hash has just been retired, pass its old value as
    `retired_previous_hash`. It is then replaced by its commitment, like an erased text.
    """
    result = {**event, **changes}
    proof = from_json(event["proof"]) if is_rewritten(event) else {}
    if not is_retired(event):
        _, old = split_event(retired_previous_hash or "", event)
        _, new = split_event("", result)
        salts = salts_of(event["proof"], len(old))
        proof["salts"] = [
            (salt if was == now else commitment(salt, was)).hex()
            for salt, was, now in zip(salts, old, new, strict=True)
        ]
    return _with_proof(result, proof)


def retired(event: Row, changes: Row, previous_hash: str) -> dict[str, Any]:
    """Return an event of release 0.1.0 with `changes` applied and its hash retired.

    If the old hash was wrong, the proof is marked `broken`, so a redaction cannot hide tampering.
    """
    proof = {} if link(previous_hash, event) == event["hash"] else {"broken": True}
    stand_in = _peppered(event["hash"].encode(), secrets.randbelow(PEPPERS)).hex()
    return _with_proof({**event, **changes, "hash": stand_in}, proof)


def is_among_retired(noted_hash: str, stand_ins: Collection[bytes]) -> bool:
    """Tell whether one of `stand_ins` is the retired form of `noted_hash`, trying every pepper."""
    noted = noted_hash.encode()
    return bool(stand_ins) and any(
        _peppered(noted, pepper) in stand_ins for pepper in range(PEPPERS)
    )


def holds(previous_hash: str, event: Row) -> bool:
    """Tell whether an event, rewritten or not, agrees with its hash and its proof."""
    try:
        if not is_rewritten(event):
            return bool(link(previous_hash, event) == event["hash"])
        proof = from_json(event["proof"])
        if proof["check"] != _digest(event, proof)[:8].hex() or proof.get("broken"):
            return False
        return "salts" not in proof or (
            link(previous_hash, event) == event["hash"] and _shows_stand_ins(event)
        )
    except (ValueError, KeyError, TypeError):
        return False


class Seal:
    """The sum of the digests of all rewritten events."""

    def __init__(self, written: str | None = None) -> None:
        self._sum = int(written or "0", 16)

    def add(self, event: Row) -> None:
        self._sum += _seal_term(event)

    def remove(self, event: Row) -> None:
        self._sum -= _seal_term(event)

    def __str__(self) -> str:
        return f"{self._sum % _SEAL_MODULUS:x}"


def _shows_stand_ins(event: Row) -> bool:
    """Check that each erased text was replaced by a marker or a pseudonym, not by a new value."""
    _, texts = split_event(ERASED, event)
    salts = salts_of(event["proof"], len(texts))
    return all(
        len(salt) == SALT_BYTES or has_erased_text(text)
        for salt, text in zip(salts, texts, strict=True)
    )


def _peppered(event_hash: bytes, pepper: int) -> bytes:
    """Hash an event's hash with a number that is not kept, to make its stand-in."""
    return sha256(b"%s %d" % (event_hash, pepper)).digest()


def _with_proof(event: dict[str, Any], proof: dict[str, Any]) -> dict[str, Any]:
    """Return the event with this proof, completed by a new nonce and the check value."""
    proof["nonce"] = secrets.token_hex(SALT_BYTES)
    proof["check"] = _digest(event, proof)[:8].hex()
    return event | {"proof": to_json(proof).decode()}


def _digest(event: Row, proof: Mapping[str, Any]) -> bytes:
    """Hash all that a rewritten event now holds."""
    covered = [event[name] for name in (*FIELDS, "hash")]
    covered += [proof.get(name) for name in ("salts", "broken", "nonce")]
    return shake_256(to_json(covered)).digest(_SEAL_BYTES)


def _seal_term(event: Row) -> int:
    """Return what an event adds to the seal: its digest if it was rewritten, or else 0."""
    return int.from_bytes(_digest(event, from_json(event["proof"]))) if is_rewritten(event) else 0
