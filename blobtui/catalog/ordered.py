"""Every row of a view, loaded yet or not, for writing out."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, Callable

from blobtui.catalog.columns import Sort
from blobtui.catalog.listing import Listing
from blobtui.catalog.view import View
from blobtui.rest.errors import InvalidInput
from blobtui.rest.models import Row

_AT_ONCE = 500
_SECONDS_BETWEEN_YIELDS = 0.005


async def sorted_rows(
    listing: Listing, sort: Sort, matches: Callable[[Row], bool] | None = None
) -> AsyncGenerator[list[Row], None]:
    """Loads what is missing of the listing first, so it is bound by the row limit."""
    view = View(listing.store, sort, matches)
    async with contextlib.aclosing(listing.load()) as batches:
        async for _ in batches:
            await _catch_up(view)
    if listing.at_limit:
        raise InvalidInput(
            f"Sorting takes at most {len(listing.store):,} rows, and there are more.",
            "Narrow the place, keep the order of names, or raise row_limit in config.toml.",
        )
    await _catch_up(view)
    for start in range(0, len(view), _AT_ONCE):
        positions = range(start, min(start + _AT_ONCE, len(view)))
        yield [listing.true_row(view.number_at(position)) for position in positions]
        await asyncio.sleep(0)


async def _catch_up(view: View) -> None:
    while not view.is_current:
        view.advance(_SECONDS_BETWEEN_YIELDS)
        await asyncio.sleep(0)
