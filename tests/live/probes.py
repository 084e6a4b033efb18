"""One experiment for each assumption in docs/verification.md. All stay inside the scratch container."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from enum import Enum
from typing import NamedTuple
from urllib.parse import quote, unquote

import httpx
from azure.identity import AzureCliCredential
from azure.storage.blob import StandardBlobTier, generate_account_sas
from lxml import etree

from blobtui.model.redaction import Secret
from blobtui.rest import Address, BlobClient, SasToken, ServiceError, SharedKey, data_lake
from blobtui.rest.batch import send_batch
from blobtui.rest.client import tier_call
from blobtui.rest.links import make_link
from blobtui.rest.listing.blob_pages import START_FROM_VERSION
from blobtui.rest.smart import SMART_VERSION
from tests.live.scratch import API_VERSION, Feature

LIST = "restype=container&comp=list"
REHYDRATION_LIMIT_HOURS = 16
_TO_SMART = {"x-ms-version": SMART_VERSION, "x-ms-access-tier": "Smart"}
_NOBODYS_ADDRESS = "192.0.2.1"  # Reserved for documentation. It is only ever written into a SAS.
_NO_SUCH_VERSION = "2001-01-01T00:00:00.0000000Z"
# The method, query and headers of each request that the role probes send.
_ROLE_REQUESTS = {
    "read": ("GET", "", {}),
    "metadata": ("PUT", "comp=metadata", {}),
    "tier": ("PUT", "comp=tier", {"x-ms-access-tier": "Cool"}),
    "undelete": ("PUT", "comp=undelete", {}),
    "delete": ("DELETE", "", {}),
    "delete version": ("DELETE", f"versionid={_NO_SUCH_VERSION}", {}),
    "clear legal hold": ("PUT", "comp=legalhold", {"x-ms-legal-hold": "false"}),
}


class Verdict(Enum):
    CONFIRMED = "confirmed"
    CONTRADICTED = "contradicted"
    NOT_TRIED = "not tried"


class Finding(NamedTuple):
    verdict: Verdict
    evidence: str


class Probe(NamedTuple):
    run: Callable
    needs: tuple[Feature, ...]


class Inconclusive(Exception):
    """The service gave no answer to the question that was asked."""


PROBES = {}
OUT_OF_REACH = {
    "default-policy-flag": "needs version-level immutability, which only Resource Manager turns on",
    "protection-etag": "needs version-level immutability, which only Resource Manager turns on",
    "policy-refusals": "needs a locked policy, which this command never makes",
    "smart-listing": "needs a blob that has been idle for 30 days",
    "smart-minimum-stay": "shows only on the bill",
    "smart-rehydration": "needs an archived blob on a zone-redundant account, which has no Archive",
    "smart-inventory": "needs an inventory rule, and a day for it to run",
    "rule-pairing": "needs the account's lifecycle policy to be replaced",
    "user-bound-sas": "needs a user delegation key, and a sign-in as the user that the SAS names",
    "pending-copy": "needs a copy that stays pending, which cannot be asked for",
    "block-expiry": "takes a week",
    "firewall-code": "needs a change to the account's network rules",
    "keys-disabled-code": "needs the account's keys turned off",
    "one-device-code": "needs an interactive sign-in and Resource Manager",
}


def probe(name, *needs):
    def register(function):
        PROBES[name] = Probe(function, needs)
        return function

    return register


def summary(reply):
    return f"{reply.status_code} {reply.headers.get('x-ms-error-code', '')}".strip()


def finding(holds, evidence):
    return Finding(Verdict.CONFIRMED if holds else Verdict.CONTRADICTED, evidence)


def answered(reply):
    """Throttling and other server errors say nothing about an assumption."""
    if reply.is_server_error or reply.status_code in (408, 429):
        raise Inconclusive(summary(reply))
    return reply


def succeeded(reply):
    """For the steps that set an experiment up, and for its control."""
    if not reply.is_success:
        raise Inconclusive(f"a preparatory request got {summary(reply)}")
    return reply


def expect(reply, statuses, codes=()):
    holds = answered(reply).status_code in statuses
    if codes:
        holds = holds and reply.headers.get("x-ms-error-code") in codes
    return finding(holds, summary(reply))


def in_an_hour():
    return datetime.now(UTC) + timedelta(hours=1)


@probe("sas-version", Feature.TIERS)
def sas_version(scratch):
    async def link():
        async with BlobClient(scratch.endpoint, SharedKey(scratch.endpoint.account, scratch.key)) as client:
            return await make_link(client, scratch.name, "rw", in_an_hour())

    sas = httpx.URL(asyncio.run(link()).reveal())
    if sas.params["sv"] >= "2021-12-02":
        raise Inconclusive("the SAS is not older than the Cold tier")
    scratch.put("b")

    def set_tier(tier):
        return scratch.send("PUT", "b", "comp=tier", {"x-ms-access-tier": tier}, sas=sas.query.decode())

    succeeded(set_tier("Cool"))
    return expect(set_tier("Cold"), [200])


@probe("container-sas")
def container_sas(scratch):
    succeeded(scratch.send("GET", query=LIST))
    return expect(scratch.send("GET", query="restype=container"), [403])


@probe("sas-address")
def sas_address(scratch):
    succeeded(scratch.send("GET", query=LIST))
    reply = scratch.send("GET", query=LIST, sas=scratch.sas(ip=_NOBODYS_ADDRESS))
    return expect(reply, [403], ["AuthorizationSourceIPMismatch", "AuthorizationFailure"])


@probe("batch-sas", Feature.TIERS)
def batch_sas(scratch):
    async def status_with(sas):
        async with BlobClient(scratch.endpoint, SasToken(sas)) as client:
            part = tier_call(Address(scratch.name, "b"), "Cool")
            try:
                (result,) = await send_batch(client.pipeline, scratch.name, [part])
            except ServiceError as error:
                if error.transient:
                    raise
                result = error
        return getattr(result, "status", result)

    scratch.put("b")
    account_sas = generate_account_sas(scratch.endpoint.account, scratch.key, "sco", "rw", in_an_hour())
    statuses = [asyncio.run(status_with(sas)) for sas in (scratch.sas(), account_sas)]
    return finding(statuses == [200, 200], "container SAS {}, account SAS {}".format(*statuses))


@probe("tags-in-listing", Feature.TAGS)
def tags_in_listing(scratch):
    scratch.put("b", tags={"k": "v"})
    succeeded(scratch.send("GET", query=f"{LIST}&include=tags", sas=scratch.sas("rlt")))
    return expect(scratch.send("GET", query=f"{LIST}&include=tags", sas=scratch.sas("rl")), [403])


@probe("tag-condition-right", Feature.TAGS)
def tag_condition_right(scratch):
    scratch.put("b", tags={"k": "v"})
    condition = {"x-ms-if-tags": "\"k\" = 'v'"}
    succeeded(scratch.send("HEAD", "b", headers=condition, sas=scratch.sas("rt")))
    return expect(scratch.send("HEAD", "b", headers=condition, sas=scratch.sas("r")), [403])


@probe("empty-tag-condition", Feature.TAGS)
def empty_tag_condition(scratch):
    scratch.put("b", tags={"k": ""})
    return expect(
        scratch.send("HEAD", "b", headers={"x-ms-if-tags": "\"k\" = ''"}, sas=scratch.sas("rt")), [400]
    )


@probe("invalid-tag-code", Feature.TAGS)
def invalid_tag_code(scratch):
    scratch.put("b")
    body = "<Tags><TagSet><Tag><Key>k</Key><Value>a#b</Value></Tag></TagSet></Tags>"
    headers = {"Content-Type": "application/xml"}
    return expect(
        scratch.send("PUT", "b", "comp=tags", headers, body, sas=scratch.sas("t")), [400], ["InvalidTag"]
    )


@probe("tier-condition", Feature.TIERS)
def tier_condition(scratch):
    def delete(name):
        found = succeeded(scratch.send("HEAD", name)).headers
        since = found.get("x-ms-access-tier-change-time", found["last-modified"])
        headers = {"x-ms-version": "2026-04-06", "x-ms-access-tier-if-unmodified-since": since}
        reply = answered(scratch.send("DELETE", name, headers=headers))
        return reply if reply.status_code == 412 else succeeded(reply)

    scratch.put("inferred")
    scratch.put("set").set_standard_blob_tier(StandardBlobTier.COOL)
    replies = {name: delete(name) for name in ("inferred", "set")}
    evidence = ", ".join(f"{name}: {summary(reply)}" for name, reply in replies.items())
    return finding(all(reply.is_success for reply in replies.values()), evidence)


def put_smart(scratch, name):
    succeeded(scratch.send("PUT", name, headers={**_TO_SMART, "x-ms-blob-type": "BlockBlob"}, body=b"data"))


@probe("smart-writes", Feature.SMART)
def smart_writes(scratch):
    async def in_a_batch():
        async with BlobClient(scratch.endpoint, SharedKey(scratch.endpoint.account, scratch.key)) as client:
            try:
                await send_batch(
                    client.pipeline, scratch.name, [tier_call(Address(scratch.name, "batch"), "Smart")]
                )
            except ServiceError as error:
                if error.transient:
                    raise

    def is_set_to_smart(name):
        found = answered(scratch.send("HEAD", name)).headers
        return found.get("x-ms-access-tier") == "Smart" and found.get("x-ms-access-tier-inferred") != "true"

    put_smart(scratch, "b")
    scratch.put("batch")
    answered(scratch.send("PUT", "blocks", "comp=blocklist", _TO_SMART, "<BlockList></BlockList>"))
    source = {"x-ms-copy-source": f"{scratch.url('b')}?{scratch.sas()}"}
    answered(scratch.send("PUT", "copied", headers=_TO_SMART | source))
    asyncio.run(in_a_batch())
    missed = [name for name in ("blocks", "copied", "batch") if not is_set_to_smart(name)]
    return finding(not missed, f"not Smart: {', '.join(missed)}" if missed else "all three are Smart")


@probe("smart-return", Feature.SMART)
def smart_return(scratch):
    put_smart(scratch, "b")
    succeeded(scratch.send("PUT", "b", "comp=tier", {"x-ms-access-tier": "Hot"}))
    return expect(scratch.send("PUT", "b", "comp=tier", _TO_SMART), [200])


@probe("smart-place", Feature.SMART)
def smart_place(scratch):
    def tells(version):
        headers = {"x-ms-version": version}
        read = succeeded(scratch.send("HEAD", "b", headers=headers))
        listed = succeeded(scratch.send("GET", query=LIST, headers=headers))
        return "x-ms-smart-access-tier" in read.headers, b"<SmartAccessTier>" in listed.content

    put_smart(scratch, "b")
    told = {version: tells(version) for version in (API_VERSION, SMART_VERSION)}
    evidence = "; ".join(
        f"{version}: read {read}, listing {listed}" for version, (read, listed) in told.items()
    )
    return finding(all(told[SMART_VERSION]), evidence)


@probe("smart-redundancy", Feature.ARCHIVE)
def smart_redundancy(scratch):
    scratch.put("b")
    succeeded(scratch.send("HEAD", "b", headers={"x-ms-version": SMART_VERSION}))
    return expect(scratch.send("PUT", "b", "comp=tier", _TO_SMART), [400, 409])


@probe("history-by-folder", Feature.FLAT)
def history_by_folder(scratch):
    return expect(scratch.send("GET", query=f"{LIST}&delimiter=/&include=snapshots,versions"), [200])


@probe("overwrite-snapshot", Feature.FLAT, Feature.SOFT_DELETE)
def overwrite_snapshot(scratch):
    old = scratch.put("overwritten").get_blob_properties()
    if old.version_id:
        raise Inconclusive("the account has versioning")
    new = scratch.put("overwritten").get_blob_properties()
    listed = scratch.container.list_blobs("overwritten", include=["snapshots", "deleted"])
    kept = next((blob for blob in listed if blob.snapshot and blob.etag.strip('"') in old.etag), None)
    if kept is None:
        return finding(False, "no snapshot has the old ETag")
    times = (datetime.fromisoformat(kept.snapshot), kept.deleted_time)
    is_dated = all(when and abs(when - new.last_modified) < timedelta(seconds=2) for when in times)
    evidence = f"modified {kept.last_modified}, taken {kept.snapshot}, deleted {kept.deleted_time}"
    return finding(is_dated and kept.last_modified == old.last_modified, evidence)


@probe("listed-copy-source", Feature.FLAT)
def listed_copy_source(scratch):
    blob = scratch.put("b")
    version = blob.get_blob_properties().version_id
    key, value = ("versionid", version) if version else ("snapshot", blob.create_snapshot()["snapshot"])
    blob.start_copy_from_url(f"{blob.url}?{key}={value}")
    (listed,) = scratch.container.list_blobs("b", include=["copy"])
    is_named = f"{key}={value}" in unquote(listed.copy.source or "")
    return finding(is_named, f"the listed source {'has' if is_named else 'lacks'} its {key}")


@probe("start-from", Feature.FLAT)
def start_from(scratch):
    for name in "abcd":
        scratch.put(name)
    return listed_from(scratch, "", "b", ["b", "c", "d"])


def listed_from(scratch, scope, start, expected):
    """Whether a listing that begins at a name, and goes on by its marker, gives what is expected."""

    def page(query, headers=None):
        reply = succeeded(scratch.send("GET", query=f"{LIST}&{scope}{query}", headers=headers))
        root = etree.fromstring(reply.content)
        return root.xpath("Blobs/*/Name/text()"), root.findtext("NextMarker")

    first, marker = page(f"startFrom={start}&maxresults=1", {"x-ms-version": START_FROM_VERSION})
    if first and first[0] < start:
        raise Inconclusive("the service ignores startFrom")
    rest, _ = page(f"marker={quote(marker, safe='')}")
    return finding(first + rest == expected, f"listed {', '.join(first + rest)}")


def stored_name(scratch, name):
    """The name under which the service stores an upload to `name`."""
    succeeded(scratch.send("PUT", name, headers={"x-ms-blob-type": "BlockBlob"}, body=b"data"))
    return next(blob.name for blob in scratch.container.list_blobs() if blob.size)


@probe("backslash")
def backslash(scratch):
    name = stored_name(scratch, "a\\b")
    return finding(name == "a/b", f"stored as {name}")


@probe("dot-segments")
def dot_segments(scratch):
    name = stored_name(scratch, "a/../b")
    return finding(name == "b", f"stored as {name}")


@probe("block-ids")
def block_ids(scratch):
    succeeded(scratch.send("PUT", "blocks", "comp=block&blockid=AAAA", body=b"data"))
    return expect(scratch.send("PUT", "blocks", "comp=block&blockid=AAAAAAAA", body=b"data"), [400])


@probe("hold-not-enabled", Feature.FLAT)
def hold_not_enabled(scratch):
    def set_hold(value):
        return scratch.send("PUT", "b", "comp=legalhold", {"x-ms-legal-hold": value}, sas=scratch.sas("rwi"))

    scratch.put("b")
    reply = set_hold("true")
    if reply.is_success:
        succeeded(set_hold("false"))
    return expect(reply, [400, 409])


@probe("archived-code", Feature.ARCHIVE)
def archived_code(scratch):
    scratch.put("b", standard_blob_tier=StandardBlobTier.ARCHIVE)
    reply = scratch.send("PUT", "b", headers={"x-ms-blob-type": "BlockBlob"}, body=b"new")
    return expect(reply, [409], ["BlobArchived"])


@probe("copy-scope", Feature.FLAT, Feature.ENCRYPTION_SCOPE)
def copy_scope(scratch):
    scope = scratch.options.encryption_scope
    blob = scratch.put("b", encryption_scope=scope)
    snapshot = blob.create_snapshot(encryption_scope=scope)["snapshot"]
    source = f"{scratch.url('b')}?snapshot={snapshot}&{scratch.sas()}"
    reply = answered(
        scratch.send("PUT", "b", headers={"x-ms-copy-source": source, "x-ms-encryption-scope": scope})
    )
    found = blob.get_blob_properties().encryption_scope
    return finding(reply.is_success and found == scope, f"{summary(reply)}, and the scope is {found}")


def start_rehydrating_copy(scratch):
    source = scratch.put("archived", standard_blob_tier=StandardBlobTier.ARCHIVE)
    copy = scratch.container.get_blob_client("copy")
    copy.start_copy_from_url(source.url, standard_blob_tier=StandardBlobTier.HOT, rehydrate_priority="High")
    return source, copy


@probe("copy-rehydration", Feature.ARCHIVE, Feature.REHYDRATION)
def copy_rehydration(scratch):
    _, copy = start_rehydrating_copy(scratch)
    first = copy.get_blob_properties()
    evidence = f"at first: copy status {first.copy.status}, archive status {first.archive_status}"
    deadline, pause = time.monotonic() + REHYDRATION_LIMIT_HOURS * 3600, 1
    while copy.get_blob_properties().blob_tier == "Archive":
        if time.monotonic() > deadline:
            raise Inconclusive(f"still archived after {REHYDRATION_LIMIT_HOURS} hours; {evidence}")
        time.sleep(pause)
        pause = min(pause * 2, 300)
    is_intact = copy.download_blob().readall() == b"data"
    return finding(first.archive_status == "rehydrate-pending-to-hot" and is_intact, evidence)


@probe("copy-cancel", Feature.ARCHIVE, Feature.REHYDRATION)
def copy_cancel(scratch):
    source, copy = start_rehydrating_copy(scratch)
    if copy.get_blob_properties().blob_tier != "Archive":
        raise Inconclusive("the copy was ready before it could be deleted")
    reply = answered(scratch.send("DELETE", "copy"))
    after = source.get_blob_properties()
    is_untouched = after.blob_tier == "Archive" and not after.archive_status
    return finding(
        reply.is_success and is_untouched, f"{summary(reply)}, and the source is in {after.blob_tier}"
    )


@probe("hns-deleted-versions", Feature.HIERARCHICAL)
def hns_deleted_versions(scratch):
    succeeded(scratch.send("GET", query=f"{LIST}&include=deleted"))
    return expect(scratch.send("GET", query=f"{LIST}&include=deleted,deletedwithversions"), [400, 409])


@probe("hns-includes", Feature.HIERARCHICAL)
def hns_includes(scratch):
    succeeded(scratch.send("GET", query=LIST))
    return expect(
        scratch.send("GET", query=f"{LIST}&include=immutabilitypolicy,legalhold"), [200, 400, 403, 409]
    )


@probe("hns-start-from", Feature.HIERARCHICAL)
def hns_start_from(scratch):
    for name in ("d/a", "d/b", "d/c/inside", "d/c-1", "d/e"):
        scratch.put(name)
    return listed_from(scratch, "prefix=d/&delimiter=/&", "d/b", ["d/b", "d/c/", "d/c-1", "d/e"])


@probe("hns-rename", Feature.HIERARCHICAL)
def hns_rename(scratch):
    async def rename():
        async with BlobClient(scratch.endpoint, SharedKey(scratch.endpoint.account, scratch.key)) as client:
            await data_lake.rename(client, Address(scratch.name, "a"), Address(scratch.name, "b"), None)

    if data_lake.endpoint_of(scratch.endpoint) is None:
        raise Inconclusive("the address leads to no Data Lake endpoint")
    scratch.put("a")
    scratch.put("b")
    try:
        asyncio.run(rename())
    except ServiceError as error:
        return finding(error.status in (409, 412), f"{error.status} {error.code}")
    return finding(False, "the file was replaced")


@probe("hns-directory-etag", Feature.HIERARCHICAL)
def hns_directory_etag(scratch):
    scratch.put("directory/a")
    before = etag_of(scratch, "directory")
    scratch.put("directory/b")
    after = etag_of(scratch, "directory")
    return finding(before == after, f"{before}, then {after}")


@probe("hns-rename-etag", Feature.HIERARCHICAL)
def hns_rename_etag(scratch):
    async def rename(etag):
        async with BlobClient(scratch.endpoint, SharedKey(scratch.endpoint.account, scratch.key)) as client:
            return await data_lake.rename(
                client, Address(scratch.name, "a"), Address(scratch.name, "b"), etag
            )

    if data_lake.endpoint_of(scratch.endpoint) is None:
        raise Inconclusive("the address leads to no Data Lake endpoint")
    scratch.put("a/file")
    before = etag_of(scratch, "a")
    replied = asyncio.run(rename(before))
    after = etag_of(scratch, "b")
    return finding(after in (before, replied), f"{before}, then {after}; the reply gave {replied}")


def etag_of(scratch, name):
    return succeeded(scratch.send("HEAD", name)).headers["etag"]


@probe("hns-delete", Feature.HIERARCHICAL)
def hns_delete(scratch):
    scratch.put("directory/file").delete_blob()
    return expect(scratch.send("DELETE", "directory"), [202])


@probe("hns-marker", Feature.HIERARCHICAL)
def hns_marker(scratch):
    headers = {"x-ms-blob-type": "BlockBlob", "x-ms-meta-hdi_isfolder": "true"}
    succeeded(scratch.send("PUT", "marked", headers=headers))
    found = succeeded(scratch.send("HEAD", "marked")).headers.get("x-ms-resource-type")
    return Finding(Verdict.CONFIRMED if found == "directory" else Verdict.CONTRADICTED, f"it is a {found}")


@probe("hns-undelete", Feature.HIERARCHICAL, Feature.SOFT_DELETE)
def hns_undelete(scratch):
    names = ["restored", "restored/file"]
    scratch.put(names[1]).delete_blob()
    succeeded(scratch.send("DELETE", names[0]))
    listing = etree.fromstring(succeeded(scratch.send("GET", query=f"{LIST}&include=deleted")).content)
    ids = {entry.findtext("Name"): entry.findtext("DeletionId") for entry in listing.iter("Blob")}
    for name in names:
        if not ids.get(name):
            return finding(False, f"the listing has no DeletionId for {name}")
        headers = {"x-ms-undelete-source": f"{name}?deletionid={ids[name]}"}
        reply = answered(scratch.send("PUT", name, "comp=undelete", headers))
        if not reply.is_success:
            return finding(False, f"{summary(reply)} for {name}")
    return expect(scratch.send("HEAD", names[1]), [200])


def check_rights(scratch, *, allowed=(), refused=()):
    token = Secret(AzureCliCredential().get_token("https://storage.azure.com/.default").token)
    bearer = {"Authorization": f"Bearer {token.reveal()}"}
    scratch.put("b")
    succeeded(scratch.send("HEAD", "b", headers=bearer))
    statuses = {}
    for name in (*allowed, *refused):
        method, query, headers = _ROLE_REQUESTS[name]
        statuses[name] = answered(scratch.send(method, "b", query, bearer | headers)).status_code
    evidence = ", ".join(f"{name} {status}" for name, status in statuses.items())
    if 400 in statuses.values():
        raise Inconclusive(f"a request may have been rejected before its rights were checked: {evidence}")
    return finding({name for name, status in statuses.items() if status == 403} == set(refused), evidence)


@probe("reader-rights", Feature.TIERS, Feature.READER)
def reader_rights(scratch):
    return check_rights(scratch, allowed=["read"], refused=["metadata", "tier", "undelete", "delete"])


@probe("contributor-rights", Feature.TIERS, Feature.CONTRIBUTOR)
def contributor_rights(scratch):
    return check_rights(scratch, allowed=["read", "metadata", "tier", "undelete", "delete"])


@probe("owner-rights", Feature.FLAT, Feature.CONTRIBUTOR)
def owner_rights(scratch):
    return check_rights(scratch, refused=["delete version", "clear legal hold"])
