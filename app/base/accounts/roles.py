"""The four roles. Each may do all that those before it may."""

from dataclasses import dataclass
from typing import Literal

from app.base.errors import Forbidden
from app.reliability.messages import Message
from app.roles import ROLES, Role

__all__ = ["ROLES", "Actor", "Language", "Role", "includes"]

Language = Literal["en", "it"]


def includes(held: Role, needed: Role) -> bool:
    """Tell whether the role `held` may do what `needed` may."""
    return ROLES.index(held) >= ROLES.index(needed)


@dataclass(frozen=True)
class Actor:
    """The account behind a request. `name` is its code."""

    account_id: int
    name: str
    role: Role
    language: Language | None = None

    def may(self, role: Role) -> bool:
        return includes(self.role, role)

    def require(self, role: Role) -> None:
        """Refuse the request unless the account has this role or a higher one."""
        if not self.may(role):
            raise Forbidden(
                Message(
                    "role.too_low",
                    "this needs the role {role}, and yours is {own_role}; ask an admin",
                    role=role,
                    own_role=self.role,
                )
            )
