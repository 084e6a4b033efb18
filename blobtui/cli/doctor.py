"""The `doctor` command: checking a connection."""

import click

from blobtui.cli import console
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.connect.doctor import examine
from blobtui.session import Session


@click.command("doctor")
@click.argument("location", required=False)
@connection_options
def doctor_command(wiring: Wiring) -> int:
    """Check the network, the credential and its rights, without writing."""

    async def check(session: Session) -> int:
        code = console.DONE
        async for verdict in examine(session.client, session.connection.place):
            failed = verdict.result == "fail"
            console.show(f"{'FAIL' if failed else verdict.result:4}  {verdict.check:15}  {verdict.text}")
            code = console.FAILED if failed else code
        return code

    return wiring.run(check)
