"""Guesses what a file's order types, stop categories and statuses mean, and asks where unsure.

Results go into `proposal`, which collects the mapping (import settings) and the questions. `column`
holds the values to translate, and `described_in` is the column of row descriptions.
"""

from collections import Counter
from functools import partial

from app.base.messages import Message
from app.exchange.imports.inspection.proposal import (
    Entries,
    MappingProposal,
    ValueCount,
    count_values,
    feeding,
)
from app.exchange.imports.inspection.schemas import ImportChoice, ImportQuestion
from app.exchange.imports.kind import STATUS
from app.exchange.imports.recognition import values as words
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.imports.recognition.roles import STOP_CATEGORIES, WORK_TYPES, type_if_yes
from app.exchange.imports.recognition.words import meanings_of
from app.exchange.sheets.cells import fold
from app.exchange.sheets.formats import FLAGS
from app.exchange.sheets.table import SheetTable

_MOST_ASKED = 40
_MOST_TRANSLATED = 2000
_USUAL_CODES = {"pm03": "preventive", "m3": "preventive", "cal": "preventive", "cp": "improvement"}
_REPLACEMENT, _SKIP = "replacement", "skip"
_WORK = {
    "corrective": Message("inspect.repairs", "Repairs after a failure"),
    _REPLACEMENT: Message("inspect.replacements", "Planned replacements, which start a new life"),
    "preventive": Message("inspect.services", "Other planned work, such as servicing"),
    "inspection": Message("inspect.inspections", "Inspections"),
    "condition_based": Message("inspect.on_condition", "Work prompted by a condition check"),
    "improvement": Message("inspect.improvements", "Modifications"),
}
_LEFT_OUT = {_SKIP: Message("inspect.left_out", "Leave these rows out")}
_CATEGORIES = {
    "machine": Message(
        "inspect.machine_fault", "A fault of the machine, which counts as a failure"
    ),
    "setup": Message("inspect.setup", "A changeover or an adjustment"),
    "material": Message("inspect.material", "Waiting for material"),
    "people": Message("inspect.people", "Waiting for people"),
    "planned": Message("inspect.planned_stop", "A planned stop, such as a break"),
    "unclassified": Message("inspect.other_stop", "Something else"),
}
_STATUSES = {
    "done": Message("inspect.done", "Carried out"),
    "open": Message("inspect.open", "Not done yet"),
    "cancelled": Message("inspect.cancelled", "Cancelled"),
}


def propose_types(
    proposal: MappingProposal,
    table: SheetTable,
    column: ColumnProfile | None,
    described_in: ColumnProfile | None,
    title: str,
) -> None:
    """Translate each type of work, asking about those that are unknown or differ between sites."""
    if column is None:
        proposal.ask(_question_of_all_rows(proposal, described_in, title))
        return
    if yes := type_if_yes(column):
        no = "preventive" if yes == "corrective" else "corrective"
        translations = {text: yes if FLAGS[fold(text)] else no for text in column.counts}
        proposal.set({"values": {"type": translations}})
        if column.fill < 1:  # a tick, or nothing
            proposal.set({"defaults": {"type": no if len(translations) == 1 else "preventive"}})
        return
    found = count_values(table, column, described_in)
    known = {value.text: words.choice_of(value.text, WORK_TYPES) for value in found}
    plain = {text: kind for text, kind in known.items() if kind and not words.is_sap_type(text)}
    proposal.set({"values": {"type": dict(list(plain.items())[:_MOST_TRANSLATED])}})
    doubtful = [value for value in found if value.text not in plain]
    if not doubtful:
        return
    has_repairs = any(
        known[value.text] == "corrective" and _work_described(value) in ("corrective", None)
        for value in found
    )
    guesses = [
        (value, _guess_type(value, known[value.text], has_repairs))
        for value in doubtful[:_MOST_ASKED]
    ]
    if "corrective" not in {*plain.values(), *(guess for _, guess in guesses)}:
        unknown = [at for at, (value, _) in enumerate(guesses) if not _work_described(value)]
        for at in unknown[:1]:  # some type must be the repairs, and they are usually the commonest
            if not known[guesses[at][0].text]:
                guesses[at] = (guesses[at][0], "corrective")
    if len(doubtful) > _MOST_ASKED:
        proposal.set({"defaults": {"type": "preventive"}})
    text = Message(
        "inspect.ask_types",
        "What kind of work is each order type in {header!r}? Only repairs count as failures, and"
        " sites use these codes differently.",
        header=column.header,
    )
    entries_for = partial(_type_entries, column, list(known))
    proposal.ask_of_values("types", text, guesses, _WORK | _LEFT_OUT, entries_for)


def propose_categories(
    proposal: MappingProposal,
    table: SheetTable,
    column: ColumnProfile | None,
    described_in: ColumnProfile | None,
) -> None:
    """Sort the stops into categories, and ask whether the machine's faults are its failures."""
    if column is None:
        proposal.ask(_question_of_all_stops())
        return
    proposal.set(feeding("category", [column]) | {"defaults": {"category": "unclassified"}})
    found = count_values(table, column, described_in)[:_MOST_TRANSLATED]
    known = {value.text: words.choice_of(value.text, STOP_CATEGORIES) for value in found}
    chosen = {text: kind for text, kind in known.items() if kind}
    proposal.set({"values": {"category": chosen}})
    doubtful = [value for value in found if value.text and not known[value.text]][:_MOST_ASKED]
    if doubtful:
        text = Message(
            "inspect.ask_categories",
            "What sort of stop is each of these in {header!r}?",
            header=column.header,
        )
        guesses = [(value, _guess_category(value)) for value in doubtful]
        chosen = chosen | proposal.ask_of_values(
            "categories", text, guesses, _CATEGORIES, lambda to: {"values": {"category": to}}
        )
    if faults := [text for text, kind in chosen.items() if kind == "machine"]:
        yes = Message("inspect.faults_are_failures", "Yes: plan inspections from them")
        no = Message("inspect.faults_are_not", "No: the repairs come from work orders")
        question = ImportQuestion(
            id="faults",
            text=Message(
                "inspect.ask_faults", "Should the machine's faults count as its failures?"
            ),
            proposed="yes",
            choices=[
                ImportChoice(id="yes", label=yes, mapping={"faults_as_failures": True}),
                ImportChoice(id="no", label=no, mapping={"faults_as_failures": False}),
            ],
            samples=faults[:5],
        )
        proposal.ask(question)


def propose_statuses(
    proposal: MappingProposal,
    table: SheetTable,
    column: ColumnProfile,
    described_in: ColumnProfile | None,
) -> None:
    """Ask about the statuses that are not known. They are proposed as done."""
    found = count_values(table, column, described_in)
    if unknown := [value for value in found if value.text and not words.status_of(value.text)]:
        text = Message(
            "inspect.ask_statuses",
            "Were the orders with these statuses in {header!r} carried out?",
            header=column.header,
        )
        guesses = [(value, "done") for value in unknown[:_MOST_ASKED]]
        proposal.ask_of_values(
            "statuses", text, guesses, _STATUSES, lambda to: {"values": {STATUS: to}}
        )


def _work_described(value: ValueCount) -> str | None:
    """Return the kind of work that most descriptions of a value's rows suggest; None if unclear."""
    votes: Counter[str | None] = Counter()
    for text, rows in value.descriptions.items():
        votes[words.work_described(text)] += rows
    silent = votes.pop(None, 0)
    for kind, rows in votes.most_common(1):
        if 2 * rows > votes.total() and 2 * rows >= silent:
            return kind
    return None


def _guess_type(value: ValueCount, usual: str | None, has_repairs: bool) -> str:
    """Guess an order type's kind of work from its usual meaning, if any, and its descriptions.

    Planned work also fixes things, so descriptions of repairs override the usual meaning only if no
    type is known to hold the repairs, which `has_repairs` tells.
    """
    described = _work_described(value)
    usual = usual or _USUAL_CODES.get(fold(value.text))
    if usual == "corrective":
        return described if described in ("preventive", "inspection") else usual
    if usual and described == "corrective" and has_repairs:
        return usual
    return described or usual or "preventive"


def _guess_category(value: ValueCount) -> str:
    """Guess `machine` for a stop's cause that names a part or a fault, and else `unclassified`."""
    is_trouble = "corrective" in (words.work_described(value.text), _work_described(value))
    return "machine" if is_trouble or words.names_a_part(value.text) else "unclassified"


def _type_entries(column: ColumnProfile, every_value: list[str], chosen: dict[str, str]) -> Entries:
    """Return the entries of the mapping for {order type: answer}. A blank takes the default."""
    kept = {text: answer for text, answer in chosen.items() if answer != _SKIP}
    types = {text: "preventive" if to == _REPLACEMENT else to for text, to in kept.items()}
    entries: Entries = {"values": {"type": {text: kind for text, kind in types.items() if text}}}
    if "" in types:
        entries["defaults"] = {"type": types[""]}
    if renewing := {text: True for text, answer in kept.items() if answer == _REPLACEMENT}:
        entries["values"]["renews"] = renewing
        entries |= feeding("renews", [column])
    if len(kept) < len(chosen):
        wanted = [text for text in every_value if text in kept or text not in chosen]
        entries["only"] = {column.header: wanted[:10_000]}
    return entries


def _question_of_all_rows(
    proposal: MappingProposal, described_in: ColumnProfile | None, title: str
) -> ImportQuestion:
    """Ask what work the rows are, where no column says so."""
    said = meanings_of(title).union(*(column.meanings for column in proposal.columns))
    described = _work_described(ValueCount("", 0, described_in.counts)) if described_in else None
    is_bare = proposal.mapping.get("component_from_path") and len(proposal.columns) <= 4
    if said & {"failure", "corrective", "cause", "stop"}:
        proposed = "corrective"
    elif "replace" in said or (is_bare and not described_in):
        proposed = _REPLACEMENT
    else:
        otherwise = "preventive" if "preventive" in said else "corrective"
        proposed = described if described in ("preventive", "inspection") else otherwise
    choices = [
        ImportChoice(
            id=name,
            label=label,
            mapping={"defaults": {"type": name}}
            if name != _REPLACEMENT
            else {"defaults": {"type": "preventive", "renews": True}},
        )
        for name, label in _WORK.items()
    ]
    return ImportQuestion(
        id="type",
        text=Message("inspect.ask_type", "No column gives the type of work. What are these rows?"),
        proposed=proposed,
        choices=choices,
        samples=described_in.examples() if described_in else [],
    )


def _question_of_all_stops() -> ImportQuestion:
    """Ask whether the stops are failures, where the log gives no causes."""
    yes = Message(
        "inspect.all_faults", "Yes: count each as a failure, and plan inspections from them"
    )
    no = Message("inspect.not_faults", "No, or not known: count them only as lost time")
    return ImportQuestion(
        id="faults",
        text=Message(
            "inspect.ask_all_faults",
            "The log gives no causes. Are its stops faults of the machine?",
        ),
        proposed="yes",
        choices=[
            ImportChoice(
                id=answer,
                label=label,
                mapping={"defaults": {"category": category}, "faults_as_failures": answer == "yes"},
            )
            for answer, label, category in (("yes", yes, "machine"), ("no", no, "unclassified"))
        ],
    )
