"""What all dialogs and pages share."""

from blobtui.ui.kit.notices import Notice
from blobtui.ui.kit.paint import paragraph
from tests.support.pilot import browsing


async def test_a_long_outcome_stays_text_wraps_under_its_label_and_scrolls(wire):
    hostile = paragraph("[red]x[/] a[/b] [$y] \x1b]0;t\x07 " + "word " * 20, "warning", ("! ", "warning"))
    async with browsing(wire.client(), size=(80, 24)) as user:
        user.app.push_screen(Notice("Long", [hostile, *(paragraph(f"line {n}.") for n in range(60))]))
        await user.see(r"! [red]x[/] a[/b] [$y] \x1b]0;t\x07", "line 0.", "[Close Esc]")
        assert user.text.splitlines()[2].startswith("│   word")
        assert "line 20." not in user.words
        await user.press("pagedown")
        await user.see("line 20.")
        await user.press("tab", "G")
        await user.see("line 59.", "[Close Esc]")
