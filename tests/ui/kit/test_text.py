"""Ordinary text is shown as text, and what could deceive is not."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segment
from textual._compositor import ChopsUpdate
from textual.strip import Strip

from blobtui.text.readable import visible, visible_name
from blobtui.ui.kit import canvas, paint
from blobtui.ui.kit.partial_updates import trimmed
from tests.support.pilot import browsing

ORDINARY = [
    "Shot 9.41\u202fAM.png",
    "山田\u3000太郎",
    "10\xa0km",
    "می\u200cخواهم",
    "PDF\u200cها",
    "👩\u200d👩\u200d👧",
    "🏳\ufe0f\u200d🌈",
    "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f",
    "क्\u200dष",
    "ภาษา\u200bไทย",
    "\U0001fae8",
]


@pytest.mark.parametrize("text", ORDINARY)
def test_ordinary_text_is_left_alone(text):
    assert visible(text) == visible_name(text) == paint.shorten(text, 40) == text
    assert visible(f"{text}\x1b") == f"{text}\\x1b"


@pytest.mark.parametrize("character", "\u202e\u202a\u2066\u200f\u061c\x9b\x85\u2028\ufeff\U000e0041\udc80")
def test_controls_and_direction_overrides_are_escaped_in_any_script(character):
    assert visible(f"ب{character}ب") == f"ب{ascii(character)[1:-1]}ب"


def test_a_joiner_among_latin_letters_is_escaped():
    assert visible("pay\u200dpal caf\xe9\u200b") == "pay\\u200dpal café\\u200b"


def test_outer_spaces_are_marked_in_each_segment():
    assert visible_name(" a b  /  /c\u3000") == "␣a b␣␣/␣␣/c\\u3000"


def test_characters_that_take_no_cell_do_not_cut_a_line_short():
    accented = "e\u0301" * 10
    assert paint.fit([(accented, ""), ("|", "")], 11) == [(accented, ""), ("|", ""), ("", "")]


@given(
    st.lists(st.sampled_from([*ORDINARY, "a", " ", "/", "\x1b", "\u200d", "e\u0301"])).map("".join),
    st.integers(0, 30),
)
def test_a_cut_leaves_nothing_that_painting_would_widen(text, width):
    for shown in (paint.shorten(text, width), "".join(part for part, _ in paint.fit([(text, "")], width))):
        assert visible(shown) == shown and cell_len(shown) <= width


async def test_the_table_tells_names_apart_that_differ_in_outer_spaces(wire):
    for name in ("report", "report ", " report", "old /a", "Shot 9.41\u202fAM.png"):
        wire.service.add_blob("box", name)
    async with browsing(wire.client(), "az://box/report ") as user:
        await user.see("␣report", "report␣", "old␣/")
        assert "Shot 9.41\u202fAM.png" in user.text and user.table.place.name == "report "


async def test_go_to_keeps_a_trailing_space_and_masks_an_escaped_sas(wire):
    for name in ("report", "report "):
        wire.service.add_blob("box", name)
    async with browsing(wire.client()) as user:
        await user.press(":")
        await user.type("box/report ")
        await user.press("enter")
        await user.settled()
        assert user.table.place.name == "report "
        await user.press(":")
        await user.type("sv%3D2024-11-04%26sig%3Dc2VjcmV0")
        await user.see("••••")


def test_a_changed_line_is_repainted_only_where_it_differs():
    def row(time, ground="background"):
        return [([("│", "border")], "background"), ([("名前 ", ""), (time, "muted"), (" left", "")], ground)]

    assert canvas._unchanged_ends(row("7 h"), row("8 h")) == (6, 5)
    assert canvas._unchanged_ends(row("7 h"), row("7 h", "cursor")) == (1, 0)


def test_an_update_starts_at_the_first_changed_cell():
    line = {0: Strip([Segment("tree")]), 4: Strip([Segment("名前 8 h left")])}
    update = ChopsUpdate([line], [(0, 9, 12)], [[4, 17]])
    assert trimmed(update).render_segments(Console()) == "\x1b[1;10H8 h"


def test_a_line_is_cut_to_nothing_where_there_is_less_room_than_none():
    assert paint.fit([("abc", "")], -3) == [("", "")]
