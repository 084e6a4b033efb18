"""Exporting what the blob table shows to a CSV or JSON file."""

import contextlib
from collections.abc import AsyncGenerator

from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.fields import FIELDS, NAME
from blobtui.catalog.query.history_fields import EXPORTED_HISTORY
from blobtui.catalog.sources import Shows, Source
from blobtui.model.row import Row
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit.shell import NotHere
from blobtui.ui.local.export_form import ExportForm, row_pieces


async def export_view(browser: Browser) -> None:
    criteria, session, shown = browser.criteria, browser.session, browser.table.listing
    if criteria.filter_is_invalid:
        raise NotHere("Complete the filter first.")
    source, fields = shown.source, _exported(browser.table.fields, shown.source)
    matches = criteria.row_filter.matcher(source.folder.prefix) if criteria.row_filter else None
    listing = shown

    async def pages() -> AsyncGenerator[list[Row], None]:
        nonlocal listing
        if (
            not (shown.complete and shown.holds_all)
            or shown.stale
            or not all(map(shown.store.has_data_for, fields))
        ):
            listing = session.catalog.listing(source, session.settings.row_limit, [*fields, *criteria.fields])
        is_streamed = listing is not shown and listing.holds_all and criteria.sort == Sort()
        if not is_streamed or source.shows not in (Shows.FOLDER, Shows.MATCHES, Shows.HISTORY):
            async with contextlib.aclosing(
                listing.sorted_rows(criteria.sort, criteria.row_filter)
            ) as ordered:
                async for rows in ordered:
                    yield rows
        else:  # in the order of the listing there is no need to hold it, and so no limit
            async with contextlib.aclosing(listing.stream()) as batches:
                async for batch in batches:
                    yield list(filter(matches, batch.rows))

    what = f"{source.title}, matching {criteria.row_filter.text}" if matches else source.title
    form = ExportForm(
        session,
        what,
        source.where,
        lambda file_format: row_pieces(pages(), source.folder, fields, file_format),
        lambda: list(listing.caveats()),
    )
    await browser.app.push_screen_wait(form)


def _exported(shown: list[Field], source: Source) -> list[Field]:
    """The fields to export: those on show, the date in place of the age, and what tells versions apart.

    The tier's column also shows a rehydration. Without that, applying the export would archive it again.
    """
    fields = [NAME, *(FIELDS["modified"] if field.name == "age" else field for field in shown)]
    if any(field.name == "tier" for field in shown):
        fields.append(FIELDS["rehydrating_to"])
    if source.shows_history:
        fields += EXPORTED_HISTORY
    elif source.identified_by:
        fields.append(FIELDS["version_id"])
    return list({field.name: field for field in fields}.values())
