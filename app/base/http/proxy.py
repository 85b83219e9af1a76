"""Adapts requests as proxies and monitors send them: under a path, and with the method HEAD."""

from urllib.parse import unquote

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class UnderPublicPath:
    """Serves under the path of the public URL, whether or not the proxy strips that path."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (root := unquote(scope["app"].state.settings.root_path)):
            path = scope["path"]
            inner = path.removeprefix(root) if f"{path}/".startswith(f"{root}/") else path
            scope = {**scope, "root_path": root, "path": root + (inner or "/")}
        await self.app(scope, receive, send)


class HeadAsGet:
    """Answers HEAD with the status and headers of GET."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A program that previews links must not use up one that signs in.
        if scope.get("method") != "HEAD" or "/sign-in/" in scope["path"]:
            await self.app(scope, receive, send)
            return

        async def send_without_body(message: Message) -> None:
            await send({**message, "body": b""} if "body" in message else message)

        as_get = {**scope, "method": "GET", "requested_method": "HEAD"}
        await self.app(as_get, receive, send_without_body)
