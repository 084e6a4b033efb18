"""The one action table. Bindings, footer, help, palette and the docs' key table all come from it.

To add an action, add a row, and a function that takes the `Browser` in the feature's folder. Make the
function async if it opens a dialog. `tests/ui/test_setup.py` imports each one and checks its signature.
"""

from dataclasses import replace

from blobtui.ui.kit import keymap
from blobtui.ui.kit.keymap import Action

GROUPS: dict[str, tuple[Action, ...]] = {
    "Move": (
        keymap.UP,
        keymap.DOWN,
        keymap.FIRST,
        keymap.LAST,
        keymap.PAGE_UP,
        keymap.PAGE_DOWN,
        keymap.OPEN,
        Action("parent", "backspace,h,left", "Go up a folder", "browser.actions:go_up"),
        Action("next_pane", "tab", "Next pane", "browser.actions:next_pane"),
        Action("previous_pane", "shift+tab", "Previous pane", "browser.actions:previous_pane"),
        Action("go_to", ":", "Go to a path or URL", "go_to:go_to"),
        Action("back", "[", "Back to the last place", "browser.actions:go_back", is_recent=True),
        Action("forward", "]", "Forward again", "browser.actions:go_forward", is_recent=True),
        Action("bookmark", "b", "Bookmark this place", "browser.bookmarks:bookmark", is_recent=True),
        Action("bookmarks", "'", "Jump to a bookmark", "browser.bookmarks:show_bookmarks", is_recent=True),
    ),
    "Find": (
        Action("filter", "/", "Filter this folder", "browser.actions:start_filter"),
        Action("find", "f", "Find below here", "browser.find:find"),
        Action("sort", "s", "Sort", "browser.actions:sort"),
        Action("columns", "o", "Choose columns", "browser.column_form:choose_columns", is_recent=True),
        Action("export", "X", "Export this view", "browser.export:export_view", is_recent=True),
        Action("refresh", "r", "Refresh", "browser.actions:refresh"),
        Action("versions", "v", "Versions and snapshots", "browser.actions:versions"),
        Action("compare", "=", "Compare versions", "viewer.compare:compare"),
        Action("deleted", "x", "Show deleted blobs", "browser.actions:deleted"),
    ),
    "Mark": (
        Action("mark", "space", "Mark", "browser.actions:mark"),
        Action("mark_range", "V", "Mark a range", "browser.actions:mark_range", is_recent=True),
        Action("mark_up", "shift+up", "Mark upwards", "browser.actions:mark_up", is_recent=True),
        Action("mark_down", "shift+down", "Mark downwards", "browser.actions:mark_down", is_recent=True),
        Action("mark_all", "ctrl+a", "Mark all, or none", "browser.actions:mark_all"),
    ),
    "Reports": (
        Action("space", "S", "Space by tier", "reports.space:show_space"),
        Action("cost", "$", "Cost and savings", "reports.cost:show_cost", is_recent=True),
        Action("audit", "a", "Protection audit", "reports.audit:show_audit", is_recent=True),
        Action("lifecycle", "L", "Lifecycle rules", "reports.lifecycle:show_lifecycle", is_recent=True),
        Action("inventory", "I", "Inventory reports", "inventory.actions:choose_report", is_recent=True),
    ),
    "Edit": (
        Action("tier", "t", "Tier and rehydration", "editors.tier:edit_tier", writes=True),
        Action("tags", "T", "Tags", "editors.tags:edit_tags", writes=True),
        Action("metadata", "m", "Metadata", "editors.metadata:edit_metadata", writes=True),
        Action(
            "immutability",
            "i",
            "Immutability, legal hold",
            "editors.immutability:edit_immutability",
            writes=True,
        ),
        Action(
            "properties", "e", "Properties (HTTP headers)", "editors.properties:edit_properties", writes=True
        ),
        Action("sheet", "F", "Apply a spreadsheet", "editors.sheet:apply_sheet", writes=True, is_recent=True),
        Action("undo", "u", "Undo", "jobs.undo:undo", writes=True),
    ),
    "Files": (
        Action("preview", "p", "View (as Enter does)", "viewer.screen:view"),
        Action("edit_text", "O", "Edit in $EDITOR", "files.edit:edit_text", writes=True, is_recent=True),
        Action("download", "d", "Download", "files.download:download"),
        Action("upload", "U", "Upload", "files.upload:upload", writes=True),
        Action("copy", "c", "Copy name, URL or SAS link", "files.sharing:copy"),
        Action("copy_blob", "C", "Copy within the account", "files.move:copy_blob", writes=True),
        Action("move", "M", "Move or rename", "files.move:move", writes=True, is_recent=True),
        Action("delete", "D,delete", "Delete", "files.actions:delete", writes=True),
        Action("restore", "R", "Restore, or go back in time", "files.actions:restore", writes=True),
        Action("prune", "P", "Prune old versions", "files.prune:prune", writes=True, is_recent=True),
        Action("snapshot", "n", "Take a snapshot", "files.actions:snapshot", writes=True),
        Action("break_lease", "B", "Break a lease", "files.actions:break_lease", writes=True),
        Action("new_container", "N", "Create a container", "files.actions:new_container", writes=True),
    ),
    "App": (
        keymap.APPLY,
        replace(keymap.CANCEL, handler="browser.actions:back_out"),
        Action("watchlist", "w", "Rehydration watchlist", "watchlist.screen:show_watchlist"),
        Action("jobs", "J", "Jobs", "jobs.screen:show_jobs"),
        Action("switch_account", "A", "Switch account", "app:switch_account"),
        Action(
            "last_error",
            "E",
            "Show and copy last error (F3 on any screen)",
            "browser.actions:show_last_error",
        ),
        Action("theme", "ctrl+t", "Choose a theme", "browser.theme_menu:choose_theme"),
        Action("help", "?,f1", "Help", "help.screen:show_help"),
        Action("palette", "ctrl+p", "Command palette", "help.palette:show_palette"),
        Action("quit", "q,ctrl+q", "Quit", "app:leave"),
    ),
}
ACTIONS = {action.id: action for group in GROUPS.values() for action in group}
