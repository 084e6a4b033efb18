"""Another client that writes to the simulated service, and short ways to go back."""

from datetime import UTC, datetime
from urllib.parse import parse_qsl

from blobtui.as_of.going_back import GoingBack
from blobtui.rest import calls
from blobtui.rest.calls import Call
from blobtui.text.moments import Moment
from tests.support.accounts import Wire, carry_out, select


class Writer:
    """Writes to `box` by requests, and reads it from the service's own records."""

    def __init__(self, service):
        self.service, self.clock = service, service.clock
        self._pipeline = Wire(service).client().pipeline

    @property
    def container(self):
        return self.service.account.containers["box"]

    def send(self, method, name, query="", headers=None, content=b""):
        call = Call(calls.WRITE_BLOB, method, f"/box/{name}", dict(parse_qsl(query)), headers or {}, content)
        response = self.service.handle(self._pipeline._build(call, "other"))
        assert response.status_code < 300, response.headers

    def put(self, name, text, metadata=None, headers=None):
        pairs = {f"x-ms-meta-{key}": value for key, value in (metadata or {}).items()}
        self.send("PUT", name, "", {"x-ms-blob-type": "BlockBlob", **pairs, **(headers or {})}, text.encode())

    def delete(self, name):
        self.send("DELETE", name, headers={"x-ms-delete-snapshots": "include"})

    def mark(self):
        """Let some time pass, and return the middle of it."""
        self.clock.advance(20)
        return self.clock() - 10

    def history(self, name):
        return self.container.history(name, self.clock())

    def text(self, name):
        blob = self.history(name).current
        return blob and blob.content.decode()

    def state(self, name):
        blob = self.history(name).current
        return blob and (blob.content, blob.metadata)

    def states(self, names):
        return {name: self.state(name) for name in names}


async def going_back(session, target, moment, include_deleted=False):
    """Plan it. `moment` is in seconds since 1970, or a `Moment`."""
    if not isinstance(moment, Moment):
        moment = Moment.of(datetime.fromtimestamp(moment, UTC))
    planned = GoingBack(session.jobs, select(target), moment, include_deleted)
    await planned.draft.fill()
    return planned


async def go_back(session, target, moment, include_deleted=False):
    """Run as many jobs as it takes, and return their runs."""
    planned, runs = await going_back(session, target, moment, include_deleted), []
    while planned and planned.plan.steps:
        runs.append(await carry_out(session, planned.plan))
        assert runs[-1].job.done == planned.plan.steps, (runs[-1].error, runs[-1].skipped)
        planned = await planned.next_job()
    return runs


def groups(planned):
    return {group.label: number for group, number in planned.plan.groups.items() if number}
