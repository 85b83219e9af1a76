from typing import Literal

from pydantic import Field, field_validator

from app.base.messages import Message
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
    parent: Code | None = None
    """A wider class. Members have its attributes too, and count as its members."""
    attributes: list[ClassAttribute] = Field([], max_length=MAX_ATTRIBUTES)

    @field_validator("attributes")
    @classmethod
    def _names_differ(cls, attributes: list[ClassAttribute]) -> list[ClassAttribute]:
        if len({attribute.name for attribute in attributes}) < len(attributes):
            raise ValueError(Message("class.attribute_twice", "two have the same name; rename one"))
        return attributes


class ComponentClassAmendment(amendment_of(ComponentClassIn, fixed=("code",))):  # type: ignore[misc]
    pass


class ComponentClassOut(ComponentClassIn, RecordReply):
    pass
