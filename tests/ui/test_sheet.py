"""Applying a spreadsheet from the browser."""

from blobtui.model.address import Address
from tests.support.pilot import browsing


async def test_map_the_headings_correct_a_cell_and_apply_without_the_warmer_move(wire, service, tmp_path):
    service.add_blob("box", "a", tier="Cold")
    service.add_blob("box", "b")
    service.add_blob("box", "c")
    path = tmp_path / "tiers.csv"
    text = "File;Remarks;Storage tier\na;why?;Hot\nb;;Cool\nc;;Cold\n"
    path.write_text(text.replace("Cool", "Coool"))
    client = wire.client()
    async with browsing(client, "az://box/", size=(80, 24)) as user:
        await user.press("F")
        await user.see("From file")
        await user.type(str(path))
        await user.press("enter")
        await user.see("File name", "Remarks tag:remarks", "Storage tier tier")
        await user.press("down", "ctrl+u", "enter")
        await user.see("1 bad cell", "Row 3, column Storage tier")
        path.write_text(text)
        await user.press("enter")
        await user.see("Remarks ignored")
        await user.press("enter")
        await user.see("[ ] Include warmer moves")
        await user.apply_review()
        await user.see("Changed 2 blobs")  # and not that both were set to one tier
        tiers = [(await client.get_blob(Address("box", name))).tier for name in "abc"]
        assert tiers == ["Cold", "Cool", "Cold"]
