from typing import Literal

from pydantic import Field, field_validator

from app.base.schemas import Body, Code, Flag, Label, RecordReply, amendment_of

MAX_ATTRIBUTES = 100


class ClassAttribute(Body):
    name: Code
    type: Literal["number", "text", "flag"]
    unit: Code | None = None
    required: Flag = False


class ComponentClassIn(Body):
    code: Code
    """Never changes."""
    name: Label
    attributes: list[ClassAttribute] = Field([], max_length=MAX_ATTRIBUTES)

    @field_validator("attributes")
    @classmethod
    def _names_differ(cls, attributes: list[ClassAttribute]) -> list[ClassAttribute]:
        if len({one.name for one in attributes}) < len(attributes):
            raise ValueError("two have the same name; rename one")
        return attributes


class ComponentClassAmendment(amendment_of(ComponentClassIn, fixed=("code",))):  # type: ignore[misc]
    pass


class ComponentClassOut(ComponentClassIn, RecordReply):
    pass
