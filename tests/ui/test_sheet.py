"""Applying a spreadsheet from the browser."""

from blobtui.model.address import Address
from tests.support.pilot import browsing


async def test_map_the_headings_correct_a_cell_and_apply_without_the_warmer_move(wire, service, tmp_path):
    service.add_blob("box", "a", tier="Cold")
    service.add_blob("box", "b")
    service.add_blob("box", "c")
    path = tmp_path / "owners.csv"
    text = "File;Owner;Remarks;tier\na;ann;why?;Hot\nb;bob;;Cool\nc;;;Cold\n"
    path.write_text(text.replace("Cool", "Coool"))
    client = wire.client()
    async with browsing(client, "az://box/", size=(80, 24)) as user:
        await user.press("F")
        await user.see("From file")
        await user.type(str(path))
        await user.press("enter")
        await user.see("File name", "Owner tag:owner", "Remarks tag:remarks")
        await user.press("down", "down", "ctrl+u", "enter")
        await user.see("1 bad cell", "Row 3, column tier")
        path.write_text(text)
        await user.press("enter")
        await user.see("Remarks ignored")
        await user.press("enter")
        await user.see("left out")
        await user.apply_review()
        await user.see("Changed 3 blobs")
        addresses = [Address("box", name) for name in "abc"]
        assert [(await client.get_blob(each)).tier for each in addresses] == ["Cold", "Cool", "Cold"]
        assert [await client.get_tags(each) for each in addresses] == [{"owner": "ann"}, {"owner": "bob"}, {}]
