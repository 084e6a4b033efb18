"""Theme files, and the styles that a theme gives to each role of text."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from rich.style import Style
from textual.color import Color, ColorParseError
from textual.theme import Theme as TextualTheme

from blobtui.model.errors import InvalidInput
from blobtui.text.toml_files import check_table, read_toml

DEFAULT, PLAIN = "dark", "16-colour"
_TERMINAL_DEFAULT = Color.parse("ansi_default")
#: Roles in which even a space can be seen.
VISIBLE_WHEN_BLANK = {"wrong", "badge", "badge-warning", "badge-danger"}
#: Roles that are a colour with some emphasis. Every colour is a role too.
_DERIVED = {
    "": ("foreground", ""),
    "strong": ("foreground", "bold"),
    "title": ("accent", "bold"),
    "strong-success": ("success", "bold"),
    "strong-warning": ("warning", "bold"),
    "danger": ("error", "bold"),
    "wrong": ("error", "bold underline"),
    "badge": ("accent", "bold reverse"),
    "badge-warning": ("warning", "bold reverse"),
    "badge-danger": ("error", "bold reverse"),
}


@dataclass(frozen=True, eq=False)
class Theme:
    """The colours of a theme file, by name."""

    name: str
    dark: bool
    colours: dict[str, Color]
    _styles: dict[tuple[str, str], Style] = field(default_factory=dict)

    @property
    def is_ansi(self) -> bool:
        return self.colours["background"].ansi is not None

    def style(self, role: str, background: str = "background") -> Style:
        """The style of a role on "background", "surface" or "cursor"."""
        if (role, background) not in self._styles:
            colour, emphasis = _DERIVED.get(role, (role, ""))
            style = Style(color=self.colours[colour].rich_color, bgcolor=self.colours[background].rich_color)
            if background == "cursor" and self.colours["cursor"] == _TERMINAL_DEFAULT:
                style = Style(color="default", bgcolor="default", reverse=True)
            elif colour == "border" and self.colours[colour] == _TERMINAL_DEFAULT:
                emphasis = "dim"
            self._styles[role, background] = style + Style.parse(emphasis or "none")
        return self._styles[role, background]

    def for_textual(self) -> TextualTheme:
        css = {name: colour.hex for name, colour in self.colours.items()}
        variables = {
            **{f"role-{name}": colour for name, colour in css.items()},
            "input-cursor-text-style": "reverse",
            "input-cursor-background": css["background"],
            "input-cursor-foreground": css["foreground"],
            "ansi-background": "ansi_black",
            "ansi-foreground": "ansi_white",
        }
        return TextualTheme(
            self.name,
            primary=css["accent"],
            accent=css["accent"],
            panel=css["surface"],
            dark=self.dark,
            ansi=self.is_ansi,
            variables=variables,
            **{name: css[name] for name in _SHARED},  # type: ignore[arg-type]
        )


_SHARED = ("warning", "error", "success", "foreground", "background", "surface")


def css_style(role: str) -> str:
    """A role's style for Textual's own widgets. It follows the theme. Plain text takes the widget's."""
    colour, emphasis = _DERIVED.get(role, (role, ""))
    return emphasis if colour == "foreground" else f"{emphasis} $role-{colour}".strip()


def load_themes(user_folder: Path) -> tuple[dict[str, Theme], list[InvalidInput]]:
    """Every usable theme by name, and what is wrong with the others."""
    package = Path(__file__).parents[2]
    shipped = package / "shipped_themes"
    themes: dict[str, Theme] = {}
    for path in sorted((shipped if shipped.is_dir() else package.with_name("themes")).glob("*.toml")):
        themes[path.stem] = _read(path, {})
    bases, problems = dict(themes), []
    for path in sorted(user_folder.glob("*.[tT][oO][mM][lL]")):
        try:
            theme = _read(path, bases)
            themes[theme.name] = theme
        except InvalidInput as error:
            problems.append(InvalidInput(f"A theme was skipped. {error.cause}", error.next_step))
    return themes, problems


def theme_name(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.strip().lower().replace("color", "colour"))


def _read(path: Path, bases: dict[str, Theme]) -> Theme:
    """Read a theme file. Colours that a user's theme leaves out come from the shipped dark or light one."""
    table = check_table(read_toml(path), {"dark": bool, "colours": dict, "colors": dict}, str(path))
    dark, given = table.get("dark", True), table.get("colours", {}) | table.get("colors", {})
    colours = dict(bases["dark" if dark else "light"].colours) if bases else {}
    for name, text in check_table(
        given, dict.fromkeys(colours or given, str), f"[colours] of {path}"
    ).items():
        try:
            colours[name] = Color.parse(text.strip().lower())
        except (ColorParseError, ValueError):
            raise InvalidInput(
                f"'{text}' in {path} is not a colour.", f"Write {name} like '#5fd3c4' or 'ansi_cyan'."
            ) from None
    return Theme(theme_name(path.stem), dark, colours)
