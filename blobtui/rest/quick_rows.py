"""The fast path from a listing page to rows.

Touching elements from Python holds the interpreter lock and costs more than parsing them. So XSLT,
which runs without that lock, first boils the page down to five lines of text for each entry.
"""

from functools import lru_cache
from itertools import repeat
from urllib.parse import unquote

from lxml import etree

from blobtui.rest.documents import Element
from blobtui.rest.models import FOLDER, Row, Traits
from blobtui.rest.properties import rehydration_target, retention_mode, whole_number
from blobtui.rest.timestamps import parse_epoch

#: Each element that goes into `Traits`, and its path from `Properties`.
_TRAITS = {
    "BlobType": "BlobType",
    "AccessTier": "AccessTier",
    "LeaseState": "LeaseState",
    "ArchiveStatus": "ArchiveStatus",
    "RehydratePriority": "RehydratePriority",
    "LegalHold": "LegalHold",
    "ImmutabilityPolicyMode": "ImmutabilityPolicyMode",
    "ResourceType": "ResourceType",
    "Deleted": "../Deleted",
    "HasVersionsOnly": "../HasVersionsOnly",
}
_STYLESHEET = """
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="text" encoding="utf-8"/>
  <xsl:template match="/">
    <xsl:for-each select="*/Blobs/*">
      <xsl:value-of select="concat(Name, '&#10;', name(), Name/@Encoded, '&#10;')"/>
      <xsl:if test="not(Properties)"><xsl:text>&#10;&#10;&#10;</xsl:text></xsl:if>
      <xsl:for-each select="Properties">
        <xsl:value-of select="Content-Length"/><xsl:text>&#10;</xsl:text>
        <xsl:value-of select="Last-Modified"/><xsl:text>&#10;</xsl:text>
        {traits}<xsl:text>&#10;</xsl:text>
      </xsl:for-each>
    </xsl:for-each>
  </xsl:template>
</xsl:stylesheet>
"""
_LINES = 5


def quick_rows(root: Element) -> list[Row] | None:
    """None for a page that needs the careful reading, such as one with a line break in a name."""
    present = tuple(tag for tag in _TRAITS if next(root.iter(tag), None) is not None)
    *lines, _ = str(_transform(present)(root)).split("\n")
    names, kinds, sizes, times, states = (lines[column::_LINES] for column in range(_LINES))
    if len(lines) != _LINES * sum(map(len, root.iterchildren("Blobs"))) or "" in names:
        return None
    shared = {state: _traits(present, state) for state in set(states)}
    traits = map(shared.__getitem__, states)
    columns = zip(
        names, map(whole_number, sizes), map(parse_epoch, times), traits, repeat(None), repeat(None)
    )
    rows = list(map(tuple.__new__, repeat(Row), columns))
    if set(kinds) <= {"Blob"} and FOLDER not in shared.values():
        return rows
    return [_special(row, kind) for row, kind in zip(rows, kinds, strict=True) if kind.startswith("Blob")]


def folder_row(name: str) -> Row:
    return Row(name.removesuffix("/") + "/", 0, 0, FOLDER)


def _special(row: Row, kind: str) -> Row:
    if kind.endswith("true"):
        row = row._replace(name=unquote(row.name))
    return folder_row(row.name) if kind.startswith("BlobPrefix") or row.is_folder else row


@lru_cache(maxsize=64)
def _transform(present: tuple[str, ...]) -> etree.XSLT:
    """Looking for an element costs as much when it is absent, so only those on the page are asked for."""
    traits = "".join(f'<xsl:value-of select="{_TRAITS[tag]}"/><xsl:text>|</xsl:text>' for tag in present)
    stylesheet = etree.XML(_STYLESHEET.format(traits=traits))
    return etree.XSLT(stylesheet, access_control=etree.XSLTAccessControl.DENY_ALL)


def _traits(present: tuple[str, ...], state: str) -> Traits:
    get = dict(zip(present, state.split("|"), strict=False)).get
    if get("ResourceType") == "directory":
        return FOLDER
    return Traits(
        get("BlobType") or "BlockBlob",
        get("AccessTier") or None,
        rehydration_target(get("ArchiveStatus")),
        get("RehydratePriority") or None,
        get("LeaseState") in ("leased", "breaking"),
        get("LegalHold") == "true",
        retention_mode(get("ImmutabilityPolicyMode")),
        "true" in (get("Deleted"), get("HasVersionsOnly")),
    )
