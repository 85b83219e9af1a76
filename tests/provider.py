"""An OpenID Connect provider on loopback that can be made to misbehave."""

import base64
import json
import secrets
import threading
import time
from contextlib import contextmanager
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import ECKey

CLIENT_ID, CLIENT_SECRET, AUDIENCE = "cadenza", "client-secret", "cadenza-api"


def new_key():
    return ECKey.generate_key("P-256", auto_kid=True)


class Provider(ThreadingHTTPServer):
    """`claims` go into the next tokens, and a claim set to None is left out."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}/{secrets.token_hex(4)}"
        self.claims = {"sub": "4711-abc", "preferred_username": "T-900", "roles": ["technician"]}
        self.metadata, self.grants, self.key_fetches = {}, {}, 0
        self.rotate()

    def rotate(self):
        self.signing_key = self.published_key = new_key()

    def token(self, audience=AUDIENCE, **more):
        now = int(time.time())
        claims = {
            "iss": self.issuer,
            "aud": audience,
            "iat": now,
            "exp": now + 300,
            **more,
            **self.claims,
        }
        header = {"alg": "ES256", "kid": self.signing_key.kid}
        return jwt.encode(
            header,
            {name: value for name, value in claims.items() if value is not None},
            self.signing_key,
        )

    def authorize(self, url):
        """Do what a person does at the provider, and return the address of the way back."""
        asked, code = dict(parse_qsl(urlsplit(url).query)), secrets.token_hex(8)
        assert url.startswith(f"{self.issuer}/authorize?")
        assert (asked["response_type"], asked["code_challenge_method"]) == ("code", "S256")
        self.grants[code] = asked
        return f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider = self.server
        if self.path.endswith("/keys"):
            provider.key_fetches += 1
            self._answer(
                200, {"keys": [{"kty": "unknown"}, provider.published_key.as_dict(private=False)]}
            )
            return
        paths = {
            "authorization_endpoint": "authorize",
            "token_endpoint": "token",
            "jwks_uri": "keys",
        }
        addresses = {name: f"{provider.issuer}/{path}" for name, path in paths.items()}
        self._answer(200, {"issuer": provider.issuer, **addresses, **provider.metadata})

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["content-length"])).decode()))
        grant = self.server.grants.pop(form["code"], {})
        challenge = (
            base64.urlsafe_b64encode(sha256(form["code_verifier"].encode()).digest())
            .decode()
            .rstrip("=")
        )
        basic = base64.b64encode(f"{CLIENT_ID}:{CLIENT_SECRET}".encode()).decode()
        if self.headers["authorization"] != f"Basic {basic}":
            self._answer(401, {"error": "invalid_client"})
        elif (grant.get("code_challenge"), grant.get("redirect_uri")) != (
            challenge,
            form["redirect_uri"],
        ):
            self._answer(400, {"error": "invalid_grant"})
        else:
            id_token = self.server.token(CLIENT_ID, nonce=grant["nonce"])
            self._answer(200, {"id_token": id_token, "access_token": "opaque"})

    def _answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextmanager
def providing():
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()
