"""An action lands on what the screen shows, and says so when it does not apply."""

from blobtui.rest import Address, files
from tests.support.pilot import browsing

SQL = "az://backups/sql/2026/"


async def test_marks_that_a_filter_hides_are_counted(sample):
    async with browsing(sample.client(), f"{SQL}orders-01.bak") as user:
        await user.press("space", "space", "/", *"02", "enter")
        await user.see("2 marked, 1 hidden")
        await user.press("D")
        await user.see("2 blobs in backups/sql/2026/ (1 hidden)")


async def test_marks_go_with_their_rows(service, wire):
    for name in "ab":
        service.add_blob("box", name)
    async with browsing(wire.client(), "az://box") as user:
        await user.press("space")
        await files.delete_blob(wire.client(), Address("box", "a"), "", with_snapshots=False)
        await user.press("r")
        await user.lose("marked")
        await user.press("t")
        await user.see("box/b", "Hot → Cool")


async def test_the_tree_is_never_the_target(sample):
    async with browsing(sample.client(), "az://reports") as user:
        await user.press("shift+tab", "G")
        for key in "DtUf":
            await user.press(key)
            await user.see("Keys act on the table")
            await user.back_in_browser()


async def test_a_deleted_row_points_to_restore(sample):
    async with browsing(sample.client(), "az://legal") as user:
        await user.press("x")
        await user.see("sow-draft.pdf")
        await user.settled()
        await user.press("p")
        await user.see("Press R to restore it")


async def test_a_filter_is_refined_and_a_wrong_one_stays_open(sample):
    async with browsing(sample.client(), SQL) as user:
        await user.press("/", *"orders", "enter", "/", *"-1")
        await user.see("3 blobs · /orders-1")
        await user.type(" larger:1Gx")
        await user.see("not a size")
        await user.press("tab", "enter")
        assert "not a size" in user.words
        await user.press("ctrl+u")
        await user.type("tag:no=match")
        await user.see("Details of the blob under the")


async def test_going_to_a_listed_blob_only_moves_the_cursor(sample):
    async with browsing(sample.client(), SQL) as user:
        listing = user.table.listing
        await user.press(":")
        await user.type("./orders-07.bak")
        await user.press("enter")
        await user.until(lambda: user.table.cursor == 7)
        assert user.table.listing is listing


async def test_quitting_asks_before_dropping_an_edit(sample):
    async with browsing(sample.client(), f"{SQL}orders-11.bak") as user:
        await user.press("T")
        await user.see("3 of 10")
        await user.press("a", "ctrl+q")
        await user.see("Quitting drops what you typed")
        await user.press("enter")
        await user.see("4 of 10")


async def test_download_offers_to_wait_and_ready_is_taken_back(sample, clock, tmp_path):
    async with browsing(sample.client(), "az://backups/configs/") as user:
        await user.press("t")
        await user.see("Rehydrate to Hot")
        await user.press("ctrl+s")
        await user.apply_review()
        await user.see("Rehydrating 6 blobs. Press w to follow it")
        await user.settled()
        await user.see("2024/ 0 of 6 ready", "billing.yaml 134 B → Hot")
        await user.press("J")
        await user.see("UTC rehydrating Set tier to Hot", "6 pending")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("d")
        await user.see("Downloads start when ready")
        await user.type(str(tmp_path))
        await user.press("enter")
        await user.apply_review()
        await user.see("will be downloaded when ready")
        await user.press("w")
        await user.see("Next: download to")
        covered = list(user.table._rows)
        clock.advance(31)
        await user.see("Downloaded 6 blobs", "6 of 6 ready")
        assert user.table._rows == covered  # or Textual would redraw the whole watchlist
        await user.press("escape")
        await user.see("2024/ ✓ 6 of 6 ready", "billing.yaml 134 B Hot")
        assert len(list((tmp_path / "2024").iterdir())) == 6
        await user.settled()
        await user.press("t")
        await user.see("Set tier to Hot")
        await user.press("G", "k", "ctrl+s")
        await user.apply_review()
        await user.settled()
        await user.press("w")
        await user.see("0 of 6 ready", "6 no longer available")


async def test_enter_on_an_archived_blob_offers_to_rehydrate_and_a_second_pays_nothing(sample):
    async with browsing(sample.client(), "az://backups/sql/2025/orders-01.bak") as user:
        await user.press("enter")
        await user.see("Rehydrate, then download", "download when ready")
        await user.press("enter")
        assert user.app.focused.value == "Standard" and not sample.writes


async def test_a_new_container_shares_the_accounts_soft_delete(sample):
    await files.create_container(sample.client(), "fresh")
    assert await files.soft_delete_days(sample.client()) == 14


async def test_a_partial_prefix_does_not_cut_into_names(sample, tmp_path):
    async with browsing(sample.client(), "az://reports/sales/") as user:
        await user.press(":")
        await user.type("./revenue-e*")
        await user.press("enter")
        await user.settled()
        await user.press("/", *"revenue", "enter", "ctrl+a", "d")
        await user.see("2 blobs in reports/sales/")
        await user.type(str(tmp_path))
        await user.press("enter")
        await user.apply_review()
        await user.see("Downloaded 2 blobs")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["revenue-europe.csv", "revenue-excel.tsv"]
