"""The names of the roles, lowest first, which the settings and the accounts share."""

from typing import Literal, get_args

Role = Literal["viewer", "technician", "planner", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
