from app.base.schemas import Body, Code, Flag, Label, RecordReply, amendment_of


class StoreIn(Body):
    code: Code
    """Never changes."""
    name: Label
    is_default: Flag = False
    """Takes the movements that name no store. Where no store says so, the oldest does."""


class StoreAmendment(amendment_of(StoreIn, fixed=("code",))):  # type: ignore[misc]
    pass


class StoreOut(StoreIn, RecordReply):
    pass
