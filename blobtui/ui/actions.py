"""The one action table. Bindings, footer, help, palette and the docs' key table all come from it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from textual.binding import Binding
from textual.keys import KEY_NAME_REPLACEMENTS, Keys, key_to_character

from blobtui.rest.errors import InvalidInput
from blobtui.state.toml_files import suggest


@dataclass(frozen=True)
class Action:
    #: Its name under [keys] in the config.
    id: str
    #: Separated by commas.
    keys: str
    title: str
    #: `module.function` in `ui.features`; empty for keys that widgets and dialogs handle.
    handler: str = ""
    writes: bool = False


GROUPS: dict[str, tuple[Action, ...]] = {
    "Move": (
        Action("up", "up,k", "Up"),
        Action("down", "down,j", "Down"),
        Action("first", "g,home", "First row"),
        Action("last", "G,end", "Last row"),
        Action("page_up", "pageup", "Page up"),
        Action("page_down", "pagedown", "Page down"),
        Action("open", "enter,l,right", "Open"),
        Action("parent", "backspace,h,left", "Go up a folder", "moving.go_up"),
        Action("next_pane", "tab", "Next pane", "moving.next_pane"),
        Action("previous_pane", "shift+tab", "Previous pane", "moving.previous_pane"),
        Action("go_to", ":", "Go to a path or URL", "going.go_to"),
        Action("switch_account", "A", "Switch account", "going.switch_account"),
    ),
    "Find": (
        Action("filter", "/", "Filter this folder", "moving.start_filter"),
        Action("find", "f", "Find below here", "finding.find"),
        Action("sort", "s", "Sort", "finding.sort"),
        Action("space", "S", "Space by tier", "finding.space"),
        Action("refresh", "r", "Refresh", "moving.refresh"),
        Action("versions", "v", "Versions and snapshots", "finding.versions"),
        Action("compare", "=", "Compare versions", "finding.compare"),
        Action("deleted", "x", "Show deleted blobs", "finding.deleted"),
        Action("mark", "space", "Mark", "moving.mark"),
        Action("mark_all", "ctrl+a", "Mark all, or none", "moving.mark_all"),
    ),
    "Edit": (
        Action("tier", "t", "Tier and rehydration", "editing.tier", writes=True),
        Action("tags", "T", "Tags", "editing.tags", writes=True),
        Action("metadata", "m", "Metadata", "editing.metadata", writes=True),
        Action("immutability", "i", "Immutability, legal hold", "editing.immutability", writes=True),
        Action("properties", "e", "Content type and caching", "editing.properties", writes=True),
        Action("undo", "u", "Undo", "tracking.undo", writes=True),
        Action("apply", "ctrl+s", "Apply (in a dialog)"),
        Action("cancel", "escape", "Cancel, clear or go back", "moving.back_out"),
    ),
    "Files": (
        Action("preview", "p", "Preview", "content.preview"),
        Action("download", "d", "Download", "content.download"),
        Action("upload", "U", "Upload", "content.upload", writes=True),
        Action("copy", "c", "Copy name, URL or SAS link", "sharing.copy"),
        Action("copy_blob", "C", "Copy within the account", "editing.copy_blob", writes=True),
        Action("delete", "D,delete", "Delete", "editing.delete", writes=True),
        Action("restore", "R", "Restore deleted or version", "editing.restore", writes=True),
        Action("snapshot", "n", "Take a snapshot", "editing.snapshot", writes=True),
        Action("break_lease", "B", "Break a lease", "editing.break_lease", writes=True),
        Action("new_container", "N", "Create a container", "editing.new_container", writes=True),
    ),
    "App": (
        Action("watchlist", "w", "Rehydration watchlist", "tracking.watchlist"),
        Action("jobs", "J", "Jobs", "tracking.jobs"),
        Action("last_error", "E", "Show and copy last error", "general.last_error"),
        Action("theme", "ctrl+t", "Choose a theme", "general.theme"),
        Action("help", "?,f1", "Help", "general.show_help"),
        Action("palette", "ctrl+p", "Command palette", "general.palette"),
        Action("quit", "q,ctrl+q", "Quit", "general.leave"),
    ),
}
ACTIONS = {action.id: action for group in GROUPS.values() for action in group}
_LABELS = {
    "up": "↑",
    "down": "↓",
    "left": "←",
    "right": "→",
    "escape": "Esc",
    "pageup": "PgUp",
    "pagedown": "PgDn",
}
_SPELLINGS = {"esc": "escape", "del": "delete", "pgup": "pageup", "pgdn": "pagedown", "return": "enter"}


def bind(action_id: str, to: str, *, priority: bool = False) -> Binding:
    """A binding that follows the user's override for an action."""
    return Binding(ACTIONS[action_id].keys, to, show=False, id=action_id, priority=priority)


class Keymap:
    """The default keys with the user's overrides, which are checked here since Textual checks none."""

    def __init__(self, overrides: Mapping[str, str]) -> None:
        self.keys = {action.id: action.keys.split(",") for action in ACTIONS.values()}
        for action_id, keys in overrides.items():
            if action_id not in ACTIONS:
                raise InvalidInput(
                    f"[keys] has an unknown action '{action_id}'.", suggest(action_id, ACTIONS)
                )
            self.keys[action_id] = [
                _key(key, action_id) for key in ([keys] if keys == "," else keys.split(","))
            ]
        self.overrides = {action_id: ",".join(self.keys[action_id]) for action_id in overrides}
        owners: dict[str, str] = {}
        for action_id, bound in self.keys.items():
            for key in bound:
                if owners.setdefault(key, action_id) != action_id:
                    raise InvalidInput(
                        f"[keys] gives '{key}' to both {owners[key]} and {action_id}.",
                        "Give one of them another key.",
                    )

    def labels(self, action_id: str) -> list[str]:
        return [_LABELS.get(key) or (key if len(key) == 1 else key.title()) for key in self.keys[action_id]]

    def __getitem__(self, action_id: str) -> str:
        """The action's first key, as it is written for people."""
        return self.labels(action_id)[0]


def _key(text: str, action_id: str) -> str:
    key = text.strip() or ("space" if text else "")
    if len(key) == 1:
        return "comma" if key == "," else key
    *modifiers, base = re.split(r"\s*[+-]\s*(?=.)", key.lower())
    base = _SPELLINGS.get(base, base)
    if modifiers == ["shift"] and len(base) == 1:
        return base.upper()
    named = base in {key.value for key in Keys} or base in (*KEY_NAME_REPLACEMENTS.values(), "comma")
    character = None if modifiers or named else key_to_character(base)
    if character and character.isascii():
        return _key(character, action_id)
    if not set(modifiers) <= {"ctrl", "alt", "shift"} or not (named or len(base) == 1):
        raise InvalidInput(
            f"'{text}' for {action_id} in [keys] is not a key.", "Write it like x, ctrl+x or f5."
        )
    return "+".join([*modifiers, base])
