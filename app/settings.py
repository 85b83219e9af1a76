"""Settings, read from environment variables that start with `CADENZA_`."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.addresses import Email, is_loopback
from app.reliability.messages import Listing, Message
from app.roles import ROLES, Role

_HOST = r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[1-9]\d{0,4})?"
_ADDRESS = r"https?://[^\s/?#]+(/[^\s?#]*)?"
_SHORTEST_KEY = 32
_NEEDS = {
    "smtp_host": ("mail_from",),
    "smtp_user": ("smtp_password",),
    "oidc_issuer": ("oidc_client_id",),
    "oidc_client_id": ("oidc_issuer",),
}


class Settings(BaseSettings):
    """docs/operations.md describes each one."""

    model_config = SettingsConfigDict(env_prefix="CADENZA_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///cadenza.db", repr=False)
    admin_token: SecretStr | None = None
    secret_key: SecretStr | None = None
    write_wait_seconds: float = Field(15, gt=0, le=3600)
    public_url: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    demo: bool = False
    background_jobs: bool = True
    lead_time_days: float = Field(3, ge=0, le=366)
    webhook_hosts: Annotated[frozenset[str], NoDecode] = frozenset()

    backup_folder: Path | None = None
    backup_every_hours: float = Field(24, ge=0.1, le=24 * 366)
    backup_keep: int = Field(14, ge=1, le=10_000)

    smtp_host: str | None = None
    smtp_port: int | None = Field(None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    mail_from: Email | None = None
    digest_hour: int = Field(6, ge=0, le=23)

    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_scopes: str = "openid profile email"
    oidc_roles_claim: str = "roles"
    oidc_roles: Annotated[tuple[tuple[str, Role], ...], NoDecode] = tuple(
        zip(ROLES, ROLES, strict=True)
    )
    oidc_audience: str | None = None

    @property
    def root_path(self) -> str:
        """The path under which a proxy serves Cadenza, such as `/cadenza`; empty if none."""
        return urlsplit(self.public_url or "").path

    @property
    def secret_keys(self) -> list[str]:
        """The key that encrypts, followed by earlier keys that only decrypt."""
        return _listed(self.secret_key.get_secret_value()) if self.secret_key else []

    @field_validator("log_level", "smtp_security", mode="before")
    @classmethod
    def _in_any_case(cls, choice: str) -> str:
        return choice.lower()

    @field_validator("secret_key")
    @classmethod
    def _check_key_length(cls, keys: SecretStr | None) -> SecretStr | None:
        if keys and min(map(len, _listed(keys.get_secret_value())), default=0) < _SHORTEST_KEY:
            raise ValueError(
                Message(
                    "setting.short_key",
                    "must be {length} random characters or more; `openssl rand -hex 32` makes one",
                    length=_SHORTEST_KEY,
                )
            )
        return keys

    @field_validator("public_url")
    @classmethod
    def _check_public_url(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(_ADDRESS, url):
            raise ValueError(
                Message(
                    "setting.not_an_address",
                    "must be an address such as https://cadenza.plant.example",
                )
            )
        return url and url.rstrip("/")

    @field_validator("oidc_issuer")
    @classmethod
    def _check_issuer(cls, url: str | None) -> str | None:
        if url and not (
            re.fullmatch(_ADDRESS, url) and (url.startswith("https:") or is_loopback(url))
        ):
            raise ValueError(
                Message(
                    "setting.not_an_issuer",
                    "must be the provider's https:// address, exactly as its tokens name it",
                )
            )
        return url

    @field_validator("oidc_roles", mode="before")
    @classmethod
    def _parse_roles(cls, listed: object) -> object:
        """Read `group=role` pairs. A group's name may hold `=` and commas, as LDAP's do."""
        if not isinstance(listed, str):
            return listed
        pair = re.compile(rf"\s*(.+?)\s*=\s*({'|'.join(ROLES)})\s*(?:,|$)")
        if pair.sub("", listed).strip():
            raise ValueError(
                Message(
                    "setting.not_role_pairs",
                    "must list pairs such as Maintenance=technician, with a role among {roles}",
                    roles=Listing(ROLES),
                )
            )
        return pair.findall(listed)

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _parse_hosts(cls, listed: str | frozenset[str]) -> frozenset[str]:
        hosts = _listed(listed.lower()) if isinstance(listed, str) else listed
        if not all(re.fullmatch(_HOST, host) for host in hosts):
            raise ValueError(
                Message(
                    "setting.not_hosts",
                    "must list hosts, each with a port or none, and no scheme or path",
                )
            )
        return frozenset(hosts)

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        """Refuse a feature that is half configured."""
        for given, needed in _NEEDS.items():
            for name in needed:
                if getattr(self, given) and not getattr(self, name):
                    raise ValueError(
                        Message(
                            "setting.incomplete",
                            "{given} is set, so set {missing} too",
                            given=f"CADENZA_{given.upper()}",
                            missing=f"CADENZA_{name.upper()}",
                        )
                    )
        return self


def _listed(text: str) -> list[str]:
    """Split a setting into its items, at commas and spaces."""
    return text.replace(",", " ").split()
