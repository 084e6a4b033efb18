"""Choosing the endpoint and the credential.

The order is: what was given explicitly, the environment, the user's `az login`, and then asking.
A secret that names an endpoint goes only there. Any other goes only to a trusted endpoint (see
`_is_trusted`) or, if the user has just given it, to the one being opened; and if it names an account, only
to that account.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from blobtui.connect.connection_string import looks_like_connection_string
from blobtui.connect.location import Location, parse_location
from blobtui.connect.offers import Secrets, offer_from_environment, offer_from_text
from blobtui.connect.profiles import ConnectionSettings, Profile
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.model.redaction import Secret
from blobtui.rest.auth.credentials import Anonymous, Credential, SasToken, SharedKey
from blobtui.rest.auth.entra import EntraToken
from blobtui.rest.auth.identity import METHODS, SignIn
from blobtui.rest.auth.sas import Sas
from blobtui.rest.auth.user_bound import UserBoundSas
from blobtui.rest.endpoint import CLOUDS, EMULATOR_ACCOUNT, EMULATOR_KEY, EMULATOR_URL, Endpoint
from blobtui.text.pasted import unwrap
from blobtui.text.readable import suggest

ShowDeviceCode = Callable[[str, str], None]


#: Where the browser opens the demo: on a rehydration, in a folder with tags and every tier.
DEMO_START = Address("backups", "sql/2026/orders-03.bak")


@dataclass(frozen=True, repr=False)
class Request:
    """What the user asked for, on the command line or the connect screen."""

    location: str | None = None
    account_name: str | None = None
    endpoint: str | None = None
    auth: str | None = None
    tenant: str | None = None
    cloud: str | None = None
    profile: str | None = None
    ca_bundle: str | None = None
    api_version: str | None = None
    read_only: bool = False
    demo: bool = False
    #: The location of an inventory report to browse in place of live listings, as it was typed.
    inventory: str | None = None
    #: A key, SAS or connection string from a masked prompt.
    secret: Secret | None = None
    #: The endpoint that a job or a recent place recorded. It only tells how `location` splits into endpoint
    #: and path, and does not make that endpoint trusted with secrets.
    remembered: Endpoint | None = None
    #: Device code sign-ins made so far, which a new one joins. Reusing one asks for no second code.
    sign_ins: list[SignIn] = field(default_factory=list, compare=False)

    @property
    def options(self) -> list[str]:
        """What a command needs besides a URL to sign in the same way. It holds no secret."""
        named = {"--profile": self.profile, "--auth": self.auth, "--tenant": self.tenant}
        words = [word for option, value in named.items() if value for word in (option, value)]
        return [*words, "--demo"] if self.demo else words


@dataclass(frozen=True)
class Connection:
    """What a request resolves to: the endpoint, the credential for it, and the place to open."""

    endpoint: Endpoint
    credential: Credential
    place: Address | Folder
    #: The request, with its profile's values filled in.
    request: Request
    production: bool = False
    #: Whether the credential is a fallback, because no method was named and no key or SAS applied. It is then
    #: the sign-in from `default_sign_in`, or anonymous access, and a refusal should lead to asking for
    #: another.
    guessed: bool = False


class NeedsAccount(InvalidInput):
    """Nothing says which account to open."""

    def __init__(self) -> None:
        super().__init__(
            "No storage account is named.",
            "Give a URL, --account-name or --profile, or set AZURE_STORAGE_ACCOUNT.",
        )


class NeedsSecret(InvalidInput):
    """The account is known, and its key or SAS has to be asked for."""


def resolve(
    request: Request, settings: ConnectionSettings, env: Mapping[str, str], show_device_code: ShowDeviceCode
) -> Connection:
    """Choose the endpoint and the credential for a request, without contacting the service."""
    if request.location and looks_like_connection_string(request.location):
        request = replace(request, location=None, secret=Secret(request.location))
    profile = _profile(request.profile, settings)
    request = with_defaults(request, profile, settings, env)
    secret = request.secret or _profile_secret(profile, env)
    uses_secret = request.auth in (None, "key", "sas")
    given = offer_from_text(secret.reveal()) if secret and uses_secret else Secrets()
    from_env = cache(lambda: offer_from_environment(env))  # read only if needed, so it cannot spoil a SAS URL

    named = _named_endpoint(request, given, from_env)
    location = _location(request, named or request.remembered, from_env)
    endpoint = _endpoint(request, location, named, from_env)
    trusted = _is_trusted(endpoint, request, location, named)

    credential: Credential | None = None
    if request.auth == "anonymous":
        credential = Anonymous()
    elif location.sas and request.auth in (None, "sas"):
        credential = SasToken(location.sas)
    elif uses_secret:
        if given.may_go_to(endpoint, trusted or bool(request.secret)):
            credential = given.credential(endpoint, request.auth)
        credential = credential or _secret_from_environment(endpoint, request.auth, trusted, from_env, env)
    else:
        credential = _sas_for_sign_in(request, location, endpoint, secret, from_env)
    if credential and credential.sas and credential.sas.bound_user:
        credential = _with_its_user(credential.sas, request, endpoint, env, show_device_code, secret)
    guessed = credential is None and not request.auth
    if credential is None:
        method = request.auth
        if not method and endpoint.is_secure and (trusted or from_env().endpoint == endpoint):
            method = default_sign_in(env)
        if method:
            credential = EntraToken(sign_in(method, request, endpoint, show_device_code, secret))
        else:
            credential = Anonymous()
    production = profile.production or _is_production(endpoint, settings)
    return Connection(endpoint, credential, location.place, request, production, guessed)


def _location(request: Request, known: Endpoint | None, from_env: Callable[[], Secrets]) -> Location:
    if not request.location:
        return Location(Folder())
    location = parse_location(request.location, known)
    if location.endpoint and not known and not location.sas:
        # The environment's endpoint may settle where the account ends in this URL.
        return parse_location(request.location, from_env().endpoint)
    return location


def _is_trusted(endpoint: Endpoint, request: Request, location: Location, named: Endpoint | None) -> bool:
    """Whether the endpoint may be sent a secret that names no endpoint of its own.

    A pasted URL on an unknown host gets no secret from the environment unless --auth is given.
    """
    if request.auth or not location.endpoint or endpoint == named:
        return True
    return endpoint.is_loopback or (endpoint.cloud is not None and endpoint.is_secure)


def _secret_from_environment(
    endpoint: Endpoint,
    auth: str | None,
    trusted: bool,
    from_env: Callable[[], Secrets],
    env: Mapping[str, str],
) -> Credential | None:
    """The environment's key or SAS, or else the emulator's key. `auth` is "key", "sas" or None."""
    if not auth and env.get("AZURE_STORAGE_AUTH_MODE", "").strip().lower() == "login":
        return None
    if from_env().may_go_to(endpoint, trusted) and (credential := from_env().credential(endpoint, auth)):
        return credential
    if endpoint.account == EMULATOR_ACCOUNT and auth != "sas":
        return SharedKey(EMULATOR_ACCOUNT, EMULATOR_KEY)
    if auth == "key":
        raise NeedsSecret(f"No key was given for {endpoint.label}.", "Set AZURE_STORAGE_KEY.")
    if auth == "sas":
        raise NeedsSecret(f"No SAS was given for {endpoint.label}.", "Set AZURE_STORAGE_SAS_TOKEN.")
    return None


def _sas_for_sign_in(
    request: Request,
    location: Location,
    endpoint: Endpoint,
    secret: Secret | None,
    from_env: Callable[[], Secrets],
) -> SasToken | None:
    """The SAS to use although --auth names a sign-in. Only one that is bound to a user goes with that."""
    found = SasToken(location.sas) if location.sas else None
    if not found and not (secret and request.auth == "service-principal"):  # that secret is its password
        with contextlib.suppress(InvalidInput):  # a sign-in needs no secret, so a bad one does not stop it
            offer = offer_from_text(secret.reveal()) if secret else from_env()
            found = offer.sas if offer.may_go_to(endpoint, trusted=True) else None
    return found if found and found.sas.bound_user else None


def _with_its_user(
    sas: Sas,
    request: Request,
    endpoint: Endpoint,
    env: Mapping[str, str],
    show_device_code: ShowDeviceCode,
    secret: Secret | None,
) -> UserBoundSas:
    """A user-bound SAS with the sign-in that it needs.

    Whoever made the SAS chose its host, so a host outside Azure gets the token only if an option says so.
    """
    needs = f"This SAS works only with the Entra sign-in of the user with object ID {sas.bound_user} (sduoid)"
    if not endpoint.is_secure:
        raise InvalidInput(f"{needs}, and a token is never sent over plain HTTP.", "Use an https:// URL.")
    method = request.auth if request.auth in METHODS else None
    if not (method or request.endpoint or endpoint.cloud or endpoint.is_loopback):
        raise InvalidInput(
            f"{needs}, and {endpoint.host} is not an Azure address, so it is not sent your token.",
            "If you trust that host with your access to every account, add --auth cli or --auth device-code.",
        )
    if not (method := method or default_sign_in(env)):
        raise InvalidInput(f"{needs}.", "Run 'az login' as that user, or add --auth device-code.")
    request = replace(request, tenant=request.tenant or sas.bound_tenant)
    client_secret = secret if request.auth == "service-principal" else None  # otherwise it is the SAS
    return UserBoundSas(sas, EntraToken(sign_in(method, request, endpoint, show_device_code, client_secret)))


def default_sign_in(env: Mapping[str, str]) -> str | None:
    """The Entra sign-in method to use when none is named, if the environment offers one.

    Managed identity is never the default: the user has to ask for it.
    """
    if env.get("AZURE_CLIENT_ID") and env.get("AZURE_TENANT_ID"):
        if env.get("AZURE_CLIENT_SECRET") or env.get("AZURE_CLIENT_CERTIFICATE_PATH"):
            return "service-principal"
        if env.get("AZURE_FEDERATED_TOKEN_FILE"):
            return "workload-identity"
    return "cli" if shutil.which("az", path=env.get("PATH", "")) else None


def sign_in(
    method: str,
    request: Request,
    endpoint: Endpoint | None,
    show_device_code: ShowDeviceCode,
    client_secret: Secret | None = None,
) -> SignIn:
    assert method in METHODS
    cloud = (endpoint and endpoint.cloud) or CLOUDS[request.cloud or "public"]
    source = SignIn(method, request.tenant, cloud, request.ca_bundle, client_secret, show_device_code)
    if method == "device-code":
        for earlier in request.sign_ins:
            if (earlier.tenant, earlier.cloud, earlier.ca_bundle) == (source.tenant, cloud, source.ca_bundle):
                return earlier
        request.sign_ins.append(source)
    return source


def with_defaults(
    request: Request, profile: Profile, settings: ConnectionSettings, env: Mapping[str, str]
) -> Request:
    """The request, with what it leaves out taken from the profile, the settings or the environment."""
    bundle = request.ca_bundle or profile.ca_bundle or settings.ca_bundle or env.get("REQUESTS_CA_BUNDLE")
    version = request.api_version or profile.api_version
    if version and not re.fullmatch(r"\d{4}-\d\d-\d\d", version, re.ASCII):
        raise InvalidInput(f"'{version}' is not a service version.", "Write it like 2025-11-05.")
    return replace(
        request,
        location=request.location or profile.location,
        account_name=request.account_name or profile.account_name,
        endpoint=request.endpoint or profile.endpoint or _profile_url(profile),
        auth=request.auth or profile.auth,
        tenant=request.tenant or profile.tenant,
        cloud=request.cloud or profile.cloud,
        ca_bundle=os.path.expanduser(bundle) if bundle else None,
        api_version=version,
        read_only=request.read_only or profile.read_only,
    )


def _profile(name: str | None, settings: ConnectionSettings) -> Profile:
    if name is None:
        return Profile()
    if name not in settings.profiles:
        advice = suggest(name, settings.profiles) if settings.profiles else "Add it to config.toml."
        raise InvalidInput(f"There is no profile '{name}'.", advice)
    return settings.profiles[name]


def _profile_url(profile: Profile) -> str | None:
    """The endpoint in a profile's location, which may be all that names its account."""
    endpoint = parse_location(profile.location).endpoint if profile.location else None
    return endpoint.url if endpoint else None


def _profile_secret(profile: Profile, env: Mapping[str, str]) -> Secret | None:
    if not profile.secret_env:
        return None
    if not (value := unwrap(env.get(profile.secret_env, ""))):
        raise NeedsSecret(f"The profile's secret, {profile.secret_env}, is not set.", "Export that variable.")
    return Secret(value)


def _account_endpoint(account: str, cloud: str | None) -> Endpoint:
    if account.strip().lower() == EMULATOR_ACCOUNT:
        return Endpoint.parse(EMULATOR_URL)
    return Endpoint.of_account(account, CLOUDS[cloud or "public"].suffix)


def _named_endpoint(request: Request, given: Secrets, from_env: Callable[[], Secrets]) -> Endpoint | None:
    """The endpoint that options, a profile or a pasted connection string spell out."""
    account = (request.account_name or "").strip().lower()
    if request.endpoint:
        return Endpoint.parse(request.endpoint, account)
    if given.endpoint and account and account != given.endpoint.account:
        raise InvalidInput(f"The secret is for {given.endpoint.label}, not {account}.", "Give one account.")
    if given.endpoint or not account:
        return given.endpoint
    from_environment = from_env().endpoint
    return from_environment if from_environment and from_environment.account == account else None


def _endpoint(
    request: Request, location: Location, named: Endpoint | None, from_env: Callable[[], Secrets]
) -> Endpoint:
    account = (request.account_name or "").strip().lower()
    if found := location.endpoint:
        # A secret that was configured for an account's name goes to Azure, and to no other host.
        is_foreign_host = bool(
            account and request.profile and not named and not (found.cloud or found.is_loopback)
        )
        other_endpoint = named is not None and found.primary_url != named.primary_url
        other_account = bool(account) and found.account not in ("", account)
        if is_foreign_host or other_endpoint or other_account:
            raise InvalidInput(
                f"The URL is on {found.url}, but the options name {named.url if named else account}.",
                "Credentials do not follow a URL to another account; give one or the other.",
            )
        return replace(found, account=found.account or account)
    if named:
        return named
    if not account and (found := from_env().endpoint):
        return found
    if account := account or from_env().account:
        return _account_endpoint(account, request.cloud)
    raise NeedsAccount


def _is_production(endpoint: Endpoint, settings: ConnectionSettings) -> bool:
    """Whether any profile marks this account as production, even one that is not in use."""
    for profile in settings.profiles.values():
        if profile.production:
            url = profile.endpoint or _profile_url(profile)
            if url and Endpoint.parse(url).primary_url == endpoint.primary_url:
                return True
            if not url and profile.account_name and profile.account_name.lower() == endpoint.account:
                return True
    return False
