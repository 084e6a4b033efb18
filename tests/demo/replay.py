"""Send recorded requests to the simulated service, and compare its replies with Azure's."""

from email.utils import parsedate_to_datetime
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from blobtui.demo import DemoService
from tests.demo.harness import Clock, send

# The recordings keep these reply headers wherever Azure sent them, so one that is absent must be absent here.
EXACT = {
    "x-ms-error-code",
    "x-ms-blob-type",
    "x-ms-lease-state",
    "x-ms-lease-id",
    "x-ms-access-tier",
    "x-ms-access-tier-inferred",
    "x-ms-archive-status",
    "x-ms-is-current-version",
    "x-ms-delete-type-permanent",
    "x-ms-encryption-scope",
    "x-ms-tag-count",
}
IDS = {"etag", "x-ms-snapshot", "x-ms-version-id"}
DATES = {"last-modified", "x-ms-access-tier-change-time"}
# Azure's Date header comes from a clock that can trail the one that stamps blobs.
DATE_TOLERANCE_SECONDS = 2


def seconds(date):
    return parsedate_to_datetime(date).timestamp()


class Replay:
    """One recorded sequence, on an empty container with the settings that Azure's replies reveal."""

    def __init__(self, scenario):
        self.steps = scenario["steps"]
        self.version = scenario["service_version"]
        self.clock = Clock()
        self.service = DemoService(self.clock)
        self.our_ids = {}  # by Azure's ETag, snapshot ID or version ID
        replies = [step["reply"] for step in self.steps]
        has_soft_delete = any(reply.get("x-ms-delete-type-permanent") == "false" for reply in replies)
        self.service.add_container(
            unquote(self.steps[0]["target"].split("/")[1]),
            versioning=any("x-ms-version-id" in reply for reply in replies),
            soft_delete_days=7 if has_soft_delete else None,
        )

    def differences(self):
        found = []
        for number, step in enumerate(self.steps):
            # The date has whole seconds, but no two requests arrived at the same instant.
            self.clock.now = seconds(step["reply"]["date"]) + number / 10_000
            response = self._send(step)
            found += [
                f"step {number}, {step['method']} {step['target']}: {difference}"
                for difference in self._compare(step, response)
            ]
        return found

    def _send(self, step):
        url = urlsplit(step["target"])
        query = [(name, self.our_ids.get(value, value)) for name, value in parse_qsl(url.query)]
        headers = {name: self.our_ids.get(value, value) for name, value in step["headers"].items()}
        headers["x-ms-version"] = self.version
        body = step["body"].encode() if "body" in step else bytes(step.get("length", 0))
        target = f"{url.path}?{urlencode(query, quote_via=quote)}"
        return send(self.service, step["method"], target, headers, body)

    def _compare(self, step, response):
        if response.status_code != step["status"]:
            yield f"status is {response.status_code}, not {step['status']}"
        names = {*step["reply"], *EXACT, *IDS, *DATES}
        names |= {name for name in response.headers if name.startswith("x-ms-meta-")}
        for name in sorted(names - {"date"}):
            theirs, ours = step["reply"].get(name), response.headers.get(name)
            if not self._agree(name, theirs, ours):
                yield f"{name} is {ours!r}, not {theirs!r}"

    def _agree(self, name, theirs, ours):
        if theirs is None or ours is None:
            return theirs == ours
        if name in DATES:
            return abs(seconds(theirs) - seconds(ours)) <= DATE_TOLERANCE_SECONDS
        if name in IDS:
            # An ID must be new exactly when Azure's is.
            if theirs not in self.our_ids and ours not in self.our_ids.values():
                self.our_ids[theirs] = ours
            return self.our_ids.get(theirs) == ours
        return theirs == ours
