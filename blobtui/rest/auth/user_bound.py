"""A user delegation SAS that names one user (`sduoid`), and works only with that user's token beside it."""

from collections.abc import Mapping

from blobtui.rest.auth.credentials import SasToken
from blobtui.rest.auth.entra import EntraToken
from blobtui.rest.auth.sas import Sas


class UserBoundSas(SasToken):
    """A SAS together with a sign-in. The SAS grants the rights, and the token only proves who is asking."""

    is_bearer = True

    def __init__(self, sas: Sas, user: EntraToken) -> None:
        super().__init__(sas)
        self.user = user

    @property
    def identity(self) -> str:
        return f"{super().identity}, with {self.user.identity}"

    async def prepare(self) -> None:
        await self.user.prepare()

    def authorization(
        self, method: str, path: str, query: Mapping[str, str], headers: Mapping[str, str]
    ) -> str | None:
        return self.user.authorization(method, path, query, headers)

    def recover(self, rejected: str | None, challenge: str) -> bool:
        """Renew the token. A challenge names the account's tenant, which need not be the user's."""
        return self.user.recover(rejected, "")
