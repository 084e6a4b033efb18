"""Actions on content."""

from blobtui.changes.selection import Selection
from blobtui.rest.errors import InvalidInput
from blobtui.ui.browser import Browser
from blobtui.ui.editors.tier import TierEditor
from blobtui.ui.editors.transfers import DownloadEditor, UploadForm
from blobtui.ui.features.targets import current_blob, run_dialog, selection
from blobtui.ui.screens.preview import PreviewScreen


async def preview(browser: Browser) -> None:
    address = current_blob(browser)
    if await browser.app.push_screen_wait(PreviewScreen(browser.session, address)):
        await browser.app.push_screen_wait(TierEditor(browser.session, Selection([address])))


async def download(browser: Browser) -> None:
    await run_dialog(browser, DownloadEditor(browser.session, selection(browser)))


async def upload(browser: Browser) -> None:
    folder = browser.navigator.source.folder
    if folder.is_account:
        raise InvalidInput("Uploads go into a container.", "Open one first.")
    await browser.app.push_screen_wait(UploadForm(browser.session, folder))
