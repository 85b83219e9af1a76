"""The field types and base models of every body and reply."""

from datetime import datetime
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    StringConstraints,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic_core import CoreSchema

from app.base.errors import first_invalid
from app.base.instants import check_zone, parse_instant
from app.reliability.messages import Message

LARGEST_NUMBER = 1e15
_SMALLEST_POSITIVE = 1e-30
_MOST_FIELDS = 64
_ONE_LINE = r"^[^\x00-\x1f\x7f]*$"


def _clear_of_zero(value: float) -> float:
    """Refuse a number so small that products of it would underflow to zero."""
    if value < _SMALLEST_POSITIVE:
        raise ValueError(
            Message(
                "input.nearly_zero",
                "is as good as zero; give at least {limit:g}",
                limit=_SMALLEST_POSITIVE,
            )
        )
    return value


Code = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=_ONE_LINE)
]
Label = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=500, pattern=r"^[^\x00]*$"),
]
Text = Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00]*$")]
Zone = Annotated[str, StringConstraints(max_length=64), AfterValidator(check_zone)]
Instant = Annotated[datetime, BeforeValidator(parse_instant)]
"""May lack an offset; rules settle it with `in_utc`."""

# These are strict, for JSON bodies. A query parameter takes plain `int`, `float` or `bool`.
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Positive = Annotated[
    float, Field(strict=True, gt=0, le=LARGEST_NUMBER), AfterValidator(_clear_of_zero)
]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST_NUMBER)]
Share = Annotated[float, Field(strict=True, gt=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**31 - 1)]
Reference = Annotated[int, Field(strict=True, ge=1, le=2**53)]
"""The id of another record."""


def _stop_at_first_faulty_item(schema: Any, owner: type) -> None:
    """Make each list and dict among the fields of `owner` stop validating at its first fault."""
    if isinstance(schema, list):
        for item in schema:
            _stop_at_first_faulty_item(item, owner)
    elif isinstance(schema, dict) and schema.get("cls", owner) is owner:
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        inner = [schema.get(key) for key in ("schema", "choices", "items_schema", "values_schema")]
        _stop_at_first_faulty_item([*inner, *schema.get("fields", {}).values()], owner)


class Body(BaseModel):
    """What a caller sends."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    # Each fault costs a kilobyte to describe, and a body could otherwise hold half a million.

    @model_validator(mode="before")
    @classmethod
    def _has_few_fields(cls, values: Any) -> Any:
        """Refuse an object with so many fields that listing its faults would be slow."""
        if isinstance(values, dict) and len(values) > _MOST_FIELDS:
            raise ValueError(
                Message(
                    "input.too_many_fields",
                    "has more than {limit} fields; send only those described",
                    limit=_MOST_FIELDS,
                )
            )
        return values

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        """Build the schema, with each list's validation stopping at its first faulty item."""
        schema = handler(source)
        if not cls.__pydantic_complete__:
            _stop_at_first_faulty_item(schema, cls)
        return schema


class Reply(BaseModel):
    """What the service answers. Later releases may add fields."""

    model_config = ConfigDict(
        extra="ignore",
        from_attributes=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )

    shown_once: ClassVar[frozenset[str]] = frozenset()
    """Secrets, which are null when the answer is repeated for an `Idempotency-Key`."""
    confidential: ClassVar[bool] = False
    """Whether the answer is encrypted when it is kept for an `Idempotency-Key`."""


class RecordReply(Reply):
    """List it last, as in `class AssetOut(AssetIn, RecordReply)`, so that its config wins."""

    id: int
    version: int
    """Rises with every change; the `ETag` holds it."""
    voided_at: datetime | None
    void_reason: str | None


class Voiding(Body):
    reason: Label


class Amendment(Body):
    """The fields to change, and why. A field left out keeps its value; null clears it."""

    model_config = ConfigDict(use_attribute_docstrings=False)  # see `amendment_of`: no source

    reason: Label | None = None


class ReportAmendment(Amendment):
    """An amendment to something reported, which must say why."""

    reason: Label


B = TypeVar("B", bound=Body)


def amendment_of(
    body: type[Body], base: type[Body] = Amendment, *, fixed: tuple[str, ...] = ()
) -> Any:
    """Build the base class of a PATCH body: the fields of `body` except `fixed`, all optional."""
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation(), Field(None, description=field.description))
        for name, field in body.model_fields.items()
        if name not in fixed
    }
    return create_model(f"{body.__name__}Fields", __base__=base, **fields)


def amended(body: type[B], record: object, amendment: Amendment) -> B:
    """Return the body that would create `record`, with the amendment's fields put in."""
    values = {
        name: getattr(amendment if name in amendment.model_fields_set else record, name)
        for name in body.model_fields
    }
    return checked(body, values)


def checked(body: type[B], values: object) -> B:
    """Validate `values` as the model `body`, raising `Invalid` as an API request would."""
    try:
        return body.model_validate(values)
    except ValidationError as error:
        raise first_invalid(error) from None
