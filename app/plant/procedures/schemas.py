from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.base.schemas import Body, Code, Label, Positive, RecordReply, Text, amendment_of

ProcedureKind = Literal["inspection", "replacement"]


class ProcedureSetting(Body):
    name: Label
    value: Label
    """As the technician should read it, such as `45 ± 2`."""
    unit: Code | None = None


class ProcedureMaterial(Body):
    component: Code
    quantity: Positive = 1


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
    title: Label | None = None
    steps: list[Label] = Field(min_length=1, max_length=200)
    tools: list[Label] = Field([], max_length=100)
    settings: list[ProcedureSetting] = Field([], max_length=100)
    materials: list[ProcedureMaterial] = Field([], max_length=200)
    expected_minutes: Annotated[float, Field(strict=True, gt=0, le=10**6)] | None = None
    notes: Text | None = None

    @model_validator(mode="after")
    def _one_owner(self) -> Self:
        if (self.asset is None) == (self.component is None):
            raise ValueError("name either an asset or a component")
        return self


class ProcedureAmendment(amendment_of(ProcedureIn)):  # type: ignore[misc]
    pass


class ProcedureOut(ProcedureIn, RecordReply):
    pass
