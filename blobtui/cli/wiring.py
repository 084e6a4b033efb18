"""The connection options that every command takes, and opening a session from them."""

import asyncio
import logging
import math
import os
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial, wraps
from typing import Any

import click

from blobtui.cli import completing, console
from blobtui.connect.connection import Connection, NeedsSecret, Request, ShowDeviceCode, resolve
from blobtui.connect.location import parse_location
from blobtui.connect.profiles import AUTH_METHODS, parse_auth, parse_cloud
from blobtui.model.address import Address, Folder
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.model.redaction import Secret
from blobtui.rest.auth.credentials import SharedKey
from blobtui.rest.client import BlobClient
from blobtui.rest.endpoint import CLOUDS, Endpoint
from blobtui.rest.network import Transport
from blobtui.session import Session
from blobtui.settings import Settings, load_settings
from blobtui.state import paths
from blobtui.state.crash_reports import catch_unawaited_failures, record_crash
from blobtui.state.store import Store

_DEMO_POLL_INTERVAL = 1.0


class ConnectionOption(click.Option):
    """An option that every command takes. Only `blobtui --help` lists it, but Tab completes it everywhere."""

    def get_help_record(self, ctx: click.Context) -> None:
        return None

    def shared_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        return super().get_help_record(ctx)


_option = partial(click.option, cls=ConnectionOption)
_OPTIONS = (
    _option("--account-name", metavar="NAME", help="The storage account."),
    _option("--endpoint", metavar="URL", help="Its Blob endpoint, if not the usual one."),
    _option(
        "--auth",
        metavar="METHOD",
        shell_complete=completing.one_of(AUTH_METHODS),
        help=f"How to sign in: {', '.join(AUTH_METHODS)}.",
    ),
    _option("--tenant", metavar="ID", help="The Entra tenant to sign in to."),
    _option(
        "--cloud",
        metavar="NAME",
        shell_complete=completing.one_of(CLOUDS),
        help="For --account-name: public, china or usgov.",
    ),
    _option("--profile", metavar="NAME", help="A profile from config.toml."),
    _option("--ca-bundle", metavar="FILE", help="Certificates to trust besides the system's."),
    _option("--api-version", metavar="DATE", help="The service version to ask for."),
    _option("--read-only", is_flag=True, help="Refuse every write."),
    _option("--demo", is_flag=True, help="Use a simulated account, with no network."),
    _option("--log-file", metavar="FILE", help="Append a redacted line for each request."),
)


class Seconds(click.FloatRange):
    """The type of an option that takes a finite number of seconds."""

    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        seconds = float(super().convert(value, param, ctx))
        if not math.isfinite(seconds):
            self.fail(f"{value} is not a number of seconds.", param, ctx)
        return seconds


poll_option = click.option(
    "--poll-interval",
    type=Seconds(0, min_open=True),
    help="Check rehydrations this often, without backing off.",
)

inventory_option = click.option(
    "--inventory", metavar="REPORT", help="Go by an inventory report: a local path, or az://CONTAINER/…."
)


@dataclass
class Wiring:
    """A command's connection options, and the means to open a session from them and run in it."""

    request: Request
    poll_interval: float | None = None

    @cached_property
    def settings(self) -> Settings:
        settings = load_settings(paths.config_file())
        return replace(settings, poll_interval=self.poll_interval or settings.poll_interval)

    def open(self, request: Request, show_device_code: ShowDeviceCode) -> Session:
        settings, transport = self.settings, None
        if request.demo:
            connection, transport = _demo(request)
            settings = replace(settings, prices=None, poll_interval=self.poll_interval or _DEMO_POLL_INTERVAL)
        elif request.inventory:
            from blobtui.cli.inventory import connection_for_report

            connection, transport = connection_for_report(request, settings, show_device_code)
        else:
            connection = resolve(request, settings, os.environ, show_device_code)
        client = BlobClient(
            connection.endpoint,
            connection.credential,
            read_only=connection.request.read_only,
            transport=transport,
            ca_bundle=connection.request.ca_bundle,
            api_version=connection.request.api_version,
        )
        # The demo account starts afresh each time, so its journal must not outlive it.
        store = Store(None if transport else paths.state_file())
        if transport and not request.demo:
            return Session(connection, client, store, settings, has_account=False)
        return Session(connection, client, store, settings, simulator=transport)

    def open_here(self, request: Request | None = None) -> Session:
        """Open a session for a command. A missing secret is asked for, masked, if there is a terminal."""
        request = request or self.request
        try:
            return self.open(request, _print_device_code)
        except NeedsSecret as missing:
            if not console.is_interactive():
                raise
            console.say(missing.cause)
            if not (typed := console.ask_secret("Key, SAS or connection string")):
                raise
            return self.open(replace(request, secret=Secret(typed)), _print_device_code)

    def run(self, command: Callable[[Session], Awaitable[int]], request: Request | None = None) -> int:
        """Open a session, run `command` in it and close it. Returns the exit code."""
        session = self.open_here(request)

        async def run_and_close() -> int:
            catch_unawaited_failures(lambda error: console.complain(record_crash(error)))
            try:
                if self.request.inventory:
                    from blobtui.cli.inventory import open_report

                    await open_report(session, self.request.inventory)
                return await command(session)
            except BlobError as error:
                from blobtui.cli.hints import with_advice

                raise await with_advice(session, error) from None
            except BrokenPipeError:  # click would turn this into exit code 1
                return console.DONE
            finally:
                await session.close()

        return asyncio.run(run_and_close())


def connection_options(command: Callable[..., int]) -> Callable[..., int]:
    """Adds the options, and hands the command a `Wiring` in their place."""

    @wraps(command)
    def with_wiring(**given: Any) -> int:
        names = (
            "location",
            "account_name",
            "endpoint",
            "tenant",
            "profile",
            "ca_bundle",
            "api_version",
            "inventory",
        )
        auth, cloud = given.pop("auth"), given.pop("cloud")
        request = Request(
            **{name: given.pop(name, None) for name in names},
            auth=parse_auth(auth) if auth else None,
            cloud=parse_cloud(cloud) if cloud else None,
            read_only=given.pop("read_only"),
            demo=given.pop("demo"),
        )
        # Falling back to the environment here would aim a script at another account.
        texts = {name: text for name in names if (text := getattr(request, name)) is not None}
        if empty := next((name for name, text in texts.items() if not text.strip()), None):
            raise InvalidInput(
                f"The {empty.replace('_', ' ')} is empty.",
                "If it comes from a variable, check that it is set.",
            )
        if log_file := given.pop("log_file"):
            _log_requests(log_file)
        return command(Wiring(request, given.pop("poll_interval", None)), **given)

    decorated: Callable[..., int] = with_wiring
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _demo(request: Request) -> tuple[Connection, Transport]:
    from blobtui import demo

    main, zonal = Endpoint.parse(demo.ENDPOINT), Endpoint.parse(demo.ZONAL_ENDPOINT)
    endpoint = zonal if (request.account_name or "").strip().lower() == zonal.account else main
    place: Address | Folder = Folder()
    if request.location:
        location = parse_location(request.location, endpoint)
        endpoint, place = location.endpoint or endpoint, location.place
    if endpoint not in (main, zonal):
        raise InvalidInput(
            "The demo has only its own accounts.",
            f"Use az://backups/ or --account-name {zonal.account}, or leave out --demo.",
        )
    connection = Connection(
        endpoint, SharedKey(endpoint.account, demo.ACCOUNT_KEY), place, replace(request, profile=None)
    )
    service = demo.zonal_service() if endpoint == zonal else demo.sample_service()
    return connection, service.transport()


def _print_device_code(page: str, code: str) -> None:
    if code:
        console.say(f"To sign in, open {page} on any device and enter {code}")


def _log_requests(path: str) -> None:
    try:
        file = open(  # noqa: SIM115 - open until the process ends
            os.path.expanduser(path),
            "a",
            encoding="utf-8",
            opener=lambda name, flags: os.open(name, flags, 0o600),
        )
    except OSError as error:
        raise InvalidInput(
            f"The log file {path} cannot be opened: {error.strerror}.", "Name another."
        ) from None
    formatter = logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(file)
    handler.setFormatter(formatter)
    logging.raiseExceptions = False  # a full disk must not print over the screen
    log = logging.getLogger("blobtui.requests")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
