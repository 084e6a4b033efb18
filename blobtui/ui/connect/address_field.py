"""A field for addresses, which may hold a secret."""

import re
from urllib.parse import unquote

from blobtui.rest.escapes import unescape
from blobtui.ui.kit.controls import Field

_SECRET = re.compile(r"(?i)[?&]s(ig|v|p|e|t|r|s)=|^\W*s(ig|v|p|e|t)=|(AccountKey|Signature)\s*=|[\w+/]{86}==")


class AddressField(Field):
    """Masks itself as soon as it holds a SAS, key or connection string, before that is painted."""

    def validate_value(self, value: str) -> str:
        self.password = bool(_SECRET.search(unquote(unescape(value))))
        return value
