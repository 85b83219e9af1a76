"""Encrypts the secrets that the database must hold, by Fernet, with keys from the settings."""

from base64 import urlsafe_b64encode
from collections.abc import Sequence

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from sqlalchemy.orm import Session

PREFIX = "encrypted:"


class Keyring:
    """Encrypts secrets with its first key, and decrypts with any. With no key they stay plain."""

    def __init__(self, keys: Sequence[str]) -> None:
        self._ciphers = [Fernet(_derived(key)) for key in keys]

    def encrypt(self, text: str) -> str:
        """Return the text as it is to be stored."""
        return PREFIX + self._ciphers[0].encrypt(text.encode()).decode() if self._ciphers else text

    def decrypt(self, stored: str) -> str | None:
        """Return the text behind a stored value, or None if no key here opens it."""
        return _try_decrypt(stored, self._ciphers) if stored.startswith(PREFIX) else stored

    def renewed(self, stored: str) -> str:
        """Re-encrypt a stored value with the first key.

        It is returned unchanged if it already uses that key, or if no key can decrypt it.
        """
        text = self.decrypt(stored)
        is_current = (
            stored.startswith(PREFIX) and _try_decrypt(stored, self._ciphers[:1]) is not None
        )
        return stored if text is None or is_current else self.encrypt(text)


def keyring_of(session: Session) -> Keyring:
    """Return the keys of the database that opened this session."""
    keyring: Keyring = session.info["keyring"]
    return keyring


def _derived(key: str) -> bytes:
    """Derive a Fernet key from a secret key in the settings."""
    return urlsafe_b64encode(HKDF(SHA256(), 32, None, b"cadenza secrets").derive(key.encode()))


def _try_decrypt(stored: str, ciphers: Sequence[Fernet]) -> str | None:
    """Decrypt a stored secret with any of the keys; None if none of them fits."""
    try:
        return MultiFernet(ciphers).decrypt(stored.removeprefix(PREFIX)).decode()
    except (InvalidToken, ValueError):  # the latter if there is no key
        return None
