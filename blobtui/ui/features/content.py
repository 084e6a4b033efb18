"""Actions on content."""

from blobtui.catalog.selection import Selection
from blobtui.ui.browser import Browser
from blobtui.ui.editors.tier import TierEditor
from blobtui.ui.editors.transfers import DownloadEditor, UploadForm
from blobtui.ui.features.targets import current_blob, current_folder, run_dialog, selection
from blobtui.ui.screens.preview import PreviewScreen
from blobtui.ui.shell import NotHere


async def preview(browser: Browser) -> None:
    address = current_blob(browser)
    if not browser.table.marks:
        selection(browser)  # which refuses a deleted row
    if await browser.app.push_screen_wait(PreviewScreen(browser.session, address)):
        await browser.app.push_screen_wait(TierEditor(browser.session, Selection([address])))


async def download(browser: Browser) -> None:
    await run_dialog(browser, DownloadEditor(browser.session, selection(browser)))


async def upload(browser: Browser) -> None:
    folder = current_folder(browser).whole
    if folder.is_account:
        raise NotHere("Uploads go into a container; open one first.")
    await browser.app.push_screen_wait(UploadForm(browser.session, folder))
