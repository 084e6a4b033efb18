"""What the Smart tier asks of requests: a newer service version, to set it and to see where its bytes lie."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from blobtui.model.enums import Tier
from blobtui.rest.calls import Call, NewerHeaders

T = TypeVar("T")
SMART_VERSION = "2026-04-06"


def version_for(headers: Mapping[str, str]) -> str | None:
    """The service version that a write with these headers needs, if the usual one will not do."""
    return SMART_VERSION if headers.get("x-ms-access-tier") == Tier.SMART else None


def sets_smart(call: Call) -> bool:
    return version_for(call.headers) is not None


class SmartTierReads:
    """Sends the reads of one account that should tell where a Smart blob's bytes lie.

    The usual service version may leave that out. The newer one is sent only once a reply has shown so.
    """

    def __init__(self, offers: Callable[[str], bool]) -> None:
        """`offers` tells whether the endpoint may be sent a service version."""
        self._offers = offers
        self._needs_newer = False

    async def send(
        self, call: Call, send: Callable[[Call], Awaitable[T]], leaves_it_out: Callable[[T], bool]
    ) -> T:
        if not self._needs_newer:
            reply = await send(call)
            if not (leaves_it_out(reply) and self._offers(SMART_VERSION)):
                return reply
            self._needs_newer = True
        return await send(replace(call, newer=NewerHeaders(SMART_VERSION, {})))
