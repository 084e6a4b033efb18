"""One line of a list of blobs, and the names that its fields have in our lists and other tools'."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from blobtui.model.address import Address
from blobtui.model.errors import InvalidInput

#: Our name for each field, by its spelling in lower case without punctuation. Besides ours, these are the
#: spellings of `az`, Azure PowerShell, the SDKs and inventory reports.
_FIELDS = {
    **{name: name for name in ("name", "container", "snapshot", "type", "size", "modified", "etag")},
    "containername": "container",
    "snapshottime": "snapshot",
    "versionid": "version_id",
    **dict.fromkeys(("iscurrent", "iscurrentversion", "islatestversion"), "is_current"),
    **dict.fromkeys(("contentlength", "length"), "size"),
    "lastmodified": "modified",
    "contentmd5": "content_md5",
}
#: The fields that tell one content from another under the same name.
EVIDENCE = ("size", "modified", "etag", "content_md5")


class Listed(NamedTuple):
    """One entry of a list: its line number, the blob's name, and whatever else it says of the blob."""

    line: int
    name: str
    #: A plain name has none of the fields below.
    container: str | None = None
    snapshot: str | None = None
    version: str | None = None
    #: Whether it was the current blob when the line was written. None if the line does not say.
    is_current: bool | None = None
    #: The values of `EVIDENCE`, as they were written.
    evidence: tuple[object, ...] = ()
    #: True for JSON that has the container too, which leaves no doubt about how to read the name.
    is_exact: bool = False
    #: For CSV that seems to guard the name against being a formula: the name with its apostrophe.
    cell: str | None = None

    def address(self, container: str) -> Address:
        """The address that the line names. `container` is used if the line has none."""
        return Address(self.container or container, self.name, self.snapshot, self.version)


@lru_cache(maxsize=1024)
def field_of(key: str) -> str | None:
    """Our name for a JSON key or a CSV heading, if it is one that a list is read for."""
    return _FIELDS.get("".join(filter(str.isalnum, key)).lower())


def known_fields(record: Mapping[str, object]) -> dict[str, object]:
    """The fields of a JSON object under our names, including those that `az` nests below `properties`."""
    fields: dict[str, object] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            if key.lower() in ("properties", "contentsettings", "content_settings"):
                fields = known_fields(value) | fields
        elif field := field_of(key):
            fields[field] = value
    return fields


def refusal(cause: str, next_step: str) -> InvalidInput:
    return InvalidInput(cause, f"{next_step} Nothing was changed.")
