"""Settings, read from environment variables that start with `CADENZA_`."""

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CADENZA_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///cadenza.db", repr=False)
    admin_token: SecretStr | None = None
    write_wait_seconds: float = Field(15, gt=0, le=3600)
    public_url: str | None = None
