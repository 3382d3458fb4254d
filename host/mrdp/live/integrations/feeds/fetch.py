"""One HTTP call, bounded in time and size. No error of its repeats the URL."""

import asyncio
import logging
import ssl
from functools import cache
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx

from mrdp.runtime.feeds.errors import ReplyError, UnreachedError
from mrdp.runtime.feeds.request import MAX_REPLY_BYTES, Request
from mrdp.site.network import is_loopback

DEADLINE_S = 30.0


class Answer(NamedTuple):
    status: int
    body: bytes
    retry_after: str


def fetch(request: Request) -> Answer:
    # These log each URL and header, and a token can be part of one.
    for name in ("httpx", "httpcore"):
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        # A time-out on each read would let a trickle last for ever.
        return asyncio.run(asyncio.wait_for(_call(request), DEADLINE_S))
    except (httpx.ConnectError, httpx.ConnectTimeout) as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise UnreachedError("its certificate is not trusted; check the date here") from None
        raise UnreachedError("it cannot be reached") from None
    except TimeoutError:
        raise ReplyError(f"it did not answer within {DEADLINE_S:g} seconds") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        raise ReplyError("its reply broke off") from None


async def _call(request: Request) -> Answer:
    client = httpx.AsyncClient(
        timeout=httpx.Timeout(None, connect=DEADLINE_S / 2),
        verify=_trusted(),
        trust_env=not is_loopback(urlsplit(request.url).hostname or ""),
    )
    # A compressed reply could unpack to any size.
    headers = request.headers | {"Accept-Encoding": "identity"}
    method = "POST" if request.body else "GET"
    async with (
        client,
        client.stream(method, request.url, headers=headers, content=request.body) as response,
    ):
        body = bytearray()
        async for part in response.aiter_raw():
            body += part
            if len(body) > MAX_REPLY_BYTES:
                raise ReplyError(f"its reply is larger than {MAX_REPLY_BYTES:,} bytes")
        return Answer(response.status_code, bytes(body), response.headers.get("Retry-After", ""))


@cache
def _trusted() -> ssl.SSLContext:
    return httpx.create_ssl_context()
