"""One HTTP call, limited in time and size. No error quotes the URL, which may hold a token."""

import asyncio
import logging
import ssl
from functools import cache
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx

from mrdp.runtime.feeds.errors import FeedError, UnreachableError
from mrdp.runtime.feeds.request import MAX_REPLY_BYTES, FeedRequest
from mrdp.site.network import is_loopback

DEADLINE_S = 30.0


class HttpResponse(NamedTuple):
    status: int
    retry_after: str
    body: bytes


def fetch(request: FeedRequest) -> HttpResponse:
    # These log each URL and header, and a token can be part of one.
    for name in ("httpx", "httpcore"):
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        # One deadline for the whole call, as a slow server could stay within one for each read.
        return asyncio.run(asyncio.wait_for(_call(request), DEADLINE_S))
    except (httpx.ConnectError, httpx.ConnectTimeout) as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise UnreachableError("its certificate is not trusted; check the date here") from None
        raise UnreachableError("it cannot be reached") from None
    except TimeoutError:
        raise FeedError(f"it did not answer within {DEADLINE_S:g} seconds") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        raise FeedError("its reply broke off") from None


async def _call(request: FeedRequest) -> HttpResponse:
    client = httpx.AsyncClient(
        timeout=httpx.Timeout(None, connect=DEADLINE_S / 2),
        verify=_tls_context(),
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
                raise FeedError(f"its reply is larger than {MAX_REPLY_BYTES:,} bytes")
        return HttpResponse(
            response.status_code, response.headers.get("Retry-After", ""), bytes(body)
        )


@cache
def _tls_context() -> ssl.SSLContext:
    return httpx.create_ssl_context()
