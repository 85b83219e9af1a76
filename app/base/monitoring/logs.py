"""The log: one JSON object a line, on standard error, with no secrets."""

import json
import logging
import logging.config
import re
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Headers, queries and bodies are never logged. This catches a secret in a path or an error's text.
_SECRET = re.compile(
    r"(?<=cdz_)[\w-]+|(?<=whsec_)[\w+/=]+|(?<=bearer )\S+|(?<=://)[^\s/@]*:[^\s/]*(?=@)"
    r"|(?<=password=)[^\s&]+|(?<=secret=)[^\s&]+|(?<=input_value=).*(?=, input_type=)",
    re.IGNORECASE,
)


def without_secrets(text: str) -> str:
    """Mask the tokens and passwords in a text."""
    return _SECRET.sub("***", text)


class _JsonLines(logging.Formatter):
    """Formats the log as JSON. Further fields come from `extra={"fields": {...}}`: no secrets."""

    def format(self, record: logging.LogRecord) -> str:
        """Write a log record as one line of JSON, with secrets removed."""
        line = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": without_secrets(record.getMessage().strip()),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = without_secrets(self.formatException(record.exc_info))
        return json.dumps({name: value for name, value in line.items() if value is not None})


def log_as_json(level: str) -> None:
    """Send the log to standard error as JSON lines.

    Libraries log only warnings, and the server no requests: both would write whole URLs.
    """
    logging.config.dictConfig(
        {
            "version": 1,
            "disable_existing_loggers": False,
            "formatters": {"json": {"()": _JsonLines}},
            "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
            "root": {"level": "WARNING", "handlers": ["stderr"]},
            "loggers": {
                "app": {"level": level.upper()},
                "app.startup": {"level": "WARNING"},
                "uvicorn": {"propagate": True},
                "uvicorn.error": {"level": level.upper()},
                "uvicorn.access": {"propagate": False},
            },
        }
    )
