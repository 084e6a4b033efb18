"""The Smart tier in the browser."""

from blobtui import demo
from blobtui.cli.wiring import Wiring
from blobtui.connect.connection import Request
from blobtui.settings import Settings
from blobtui.ui.app import BlobApp
from tests.support.pilot import running


async def test_the_demos_zonal_account_shows_smart_and_uploads_to_it(tmp_path):
    (tmp_path / "new.txt").write_text("new")
    wiring = Wiring(Request(f"{demo.ZONAL_ENDPOINT}/assets/campaigns/", demo=True))
    async with running(BlobApp(Settings(), wiring.open, wiring.request)) as user:
        await user.see("contosozonal", "Smart (now Cold)")
        await user.press("U")
        await user.type(str(tmp_path / "new.txt"))
        await user.press("down", "left", "left")
        await user.see("Archive is not possible: zone-redundant accounts have no Archive")
        await user.press("right", "enter")
        await user.apply_review()
        await user.see("new.txt 3 B Smart")
