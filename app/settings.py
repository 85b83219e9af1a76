"""Settings, read from environment variables that start with `CADENZA_`."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

_HOST = r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[1-9]\d{0,4})?"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CADENZA_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///cadenza.db", repr=False)
    admin_token: SecretStr | None = None
    write_wait_seconds: float = Field(15, gt=0, le=3600)
    public_url: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    demo: bool = False
    background_jobs: bool = True
    webhook_hosts: Annotated[frozenset[str], NoDecode] = frozenset()

    @property
    def root_path(self) -> str:
        """The path under which a proxy serves Cadenza, such as `/cadenza`; empty if none."""
        return urlsplit(self.public_url or "").path

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("public_url")
    @classmethod
    def _an_address(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", url):
            raise ValueError("must be an address such as https://cadenza.plant.example")
        return url and url.rstrip("/")

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _hosts(cls, listed: str | frozenset[str]) -> frozenset[str]:
        hosts = listed.lower().replace(",", " ").split() if isinstance(listed, str) else listed
        if not all(re.fullmatch(_HOST, host) for host in hosts):
            raise ValueError("must list hosts, each with a port or none, and no scheme or path")
        return frozenset(hosts)
