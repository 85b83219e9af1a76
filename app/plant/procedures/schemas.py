from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.base.messages import Message
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Label,
    Number,
    Positive,
    RecordReply,
    Text,
    amendment_of,
)

ProcedureKind = Literal["inspection", "replacement", "task"]


def require_one_owner(asset: str | None, component: str | None) -> None:
    """Check, in a validator, that a body names an asset or a component and not both."""
    if (asset is None) == (component is None):
        raise ValueError(Message("owner.asset_or_component", "name either an asset or a component"))


class ProcedureSetting(Body):
    name: Label
    value: Label
    """As the technician should read it, such as `45 ± 2`."""
    unit: Code | None = None


class ProcedureMaterial(Body):
    component: Code
    quantity: Positive = 1


class ChecklistReading(Body):
    """A value to take. The report holds it in `measurements`, under the same name."""

    name: Code
    unit: Code | None = None
    min: Number | None = None
    max: Number | None = None
    """A value outside `min` and `max` raises a follow-up request."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.max < self.min:
            raise ValueError(Message("checklist.range", "max is below min; correct one of them"))
        return self


class ChecklistStep(Body):
    text: Label
    safety: Flag = False
    """It comes before all other steps, and a request cannot be finished without its answer."""
    reading: ChecklistReading | None = None


class ChecklistAnswer(Body):
    """What a technician recorded at one step. A reading goes in the report's `measurements`."""

    step: Label
    """The text of the step, so that the answer stays readable when the procedure changes."""
    result: Literal["ok", "not_ok", "not_applicable"] = "ok"
    notes: Label | None = None


class ProcedureIn(Body):
    asset: Code | None = None
    component: Code | None = None
    """In place of `asset`: for every position that holds it and has no procedure of its own."""
    kind: ProcedureKind = "inspection"
    """An asset has one for inspection and one for replacement, and any number that tasks name."""
    title: Label | None = None
    steps: list[Label] = Field([], max_length=200)
    """The steps as plain text. Give these or `checklist`; a reply holds both."""
    checklist: list[ChecklistStep] = Field([], max_length=200)
    """The steps, each with what is to be recorded. Safety steps are put first."""
    tools: list[Label] = Field([], max_length=100)
    settings: list[ProcedureSetting] = Field([], max_length=100)
    materials: list[ProcedureMaterial] = Field([], max_length=200)
    expected_minutes: Annotated[float, Field(strict=True, gt=0, le=10**6)] | None = None
    notes: Text | None = None

    @model_validator(mode="after")
    def _one_owner(self) -> Self:
        require_one_owner(self.asset, self.component)
        return self


class ProcedureAmendment(amendment_of(ProcedureIn)):  # type: ignore[misc]
    pass


class ProcedureOut(ProcedureIn, RecordReply):
    @model_validator(mode="after")
    def _plain_steps_as_checklist(self) -> Self:
        self.checklist = self.checklist or [ChecklistStep(text=text) for text in self.steps]
        return self
