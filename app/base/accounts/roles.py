"""The four roles. Each may do all that those before it may."""

from dataclasses import dataclass
from typing import Literal, get_args

from app.base.errors import Forbidden

Role = Literal["viewer", "technician", "planner", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Actor:
    account_id: int
    name: str
    role: Role

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def require(self, role: Role) -> None:
        if not self.may(role):
            raise Forbidden(f"this needs the role {role}, and yours is {self.role}; ask an admin")
