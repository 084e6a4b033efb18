"""The one container that a run creates, uses and removes."""

import contextlib
import signal
import uuid
from datetime import UTC, datetime, timedelta
from enum import Enum
from urllib.parse import quote

import httpx
from azure.core.exceptions import AzureError, ResourceNotFoundError
from azure.storage.blob import BlobLeaseClient, BlobServiceClient, generate_container_sas

API_VERSION = "2025-11-05"
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_TIMEOUT_SECONDS = 60


class Feature(Enum):
    """What a test or probe may need. Each value completes the sentence "It needs …"."""

    FLAT = "an account without a hierarchical namespace"
    HIERARCHICAL = "an account with a hierarchical namespace"
    TAGS = "a flat account with index tags"
    TIERS = "a standard general-purpose v2 account"
    ARCHIVE = "a standard general-purpose v2 account that is not zone-redundant"
    SMART = "a standard general-purpose v2 account that is zone-redundant"
    SOFT_DELETE = "blob soft delete"
    REHYDRATION = "--rehydrate"
    READER = "--role reader"
    CONTRIBUTOR = "--role contributor"
    ENCRYPTION_SCOPE = "--encryption-scope"


class Unusable(Exception):
    """The run cannot go on with this account."""


class Scratch:
    def __init__(self, options, key):
        self.options = options
        self.endpoint = options.endpoint
        self.key = key
        self.name = options.container
        self.sdk = BlobServiceClient(
            self.endpoint.url,
            {"account_name": self.endpoint.account, "account_key": key},
            api_version=API_VERSION,
            retry_total=3,
            initial_backoff=1,
            increment_base=2,
        )
        self.container = self.sdk.get_container_client(self.name)
        self.http = httpx.Client(timeout=_TIMEOUT_SECONDS, trust_env=not self.endpoint.is_loopback)
        self.server = ""
        self.features = set()
        self.is_left_behind = False

    def __repr__(self):
        return f"Scratch({self.name})"

    def inspect_account(self):
        """Learn what kind of account this is, which also proves the key. Nothing is written."""
        replies = []
        facts = self.sdk.get_account_information(raw_response_hook=replies.append)
        self.server = replies[-1].http_response.headers.get("Server", "an unnamed server")
        is_flat = not facts.get("is_hns_enabled")
        has_tiers = facts["account_kind"] == "StorageV2" and facts["sku_name"].startswith("Standard")
        soft_delete = self.sdk.get_service_properties()["delete_retention_policy"]
        present = {
            Feature.FLAT: is_flat,
            Feature.HIERARCHICAL: not is_flat,
            Feature.TAGS: is_flat and facts["account_kind"] in ("StorageV2", "BlockBlobStorage"),
            Feature.TIERS: has_tiers,
            Feature.ARCHIVE: has_tiers and not facts["sku_name"].endswith("ZRS"),
            Feature.SMART: has_tiers and facts["sku_name"].endswith("ZRS"),
            Feature.SOFT_DELETE: soft_delete and soft_delete.enabled,
            Feature.REHYDRATION: self.options.rehydrate,
            Feature.READER: self.options.role == "reader",
            Feature.CONTRIBUTOR: self.options.role == "contributor",
            Feature.ENCRYPTION_SCOPE: self.options.encryption_scope,
        }
        self.features = {feature for feature, is_present in present.items() if is_present}

    def lacks(self, needs):
        """Why something with these needs cannot run here, or None if it can."""
        missing = [need.value for need in needs if need not in self.features]
        return f"needs {' and '.join(missing)}" if missing else None

    @contextlib.contextmanager
    def created(self):
        # Creation is inside the try, because a request whose reply never came may have landed.
        try:
            self.container.create_container()
            found = self.container.get_container_properties()
            if found.immutable_storage_with_versioning_enabled or found.has_immutability_policy:
                raise Unusable("This account makes new containers immutable. No blob was written.")
            yield
        finally:
            self._remove()

    def _remove(self):
        # A second Ctrl+C must not cut this short.
        handlers = {number: signal.signal(number, signal.SIG_IGN) for number in STOP_SIGNALS}
        try:
            self.container.delete_container()
        except ResourceNotFoundError:
            pass
        except AzureError:
            self.is_left_behind = True
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def empty(self):
        """Delete every blob, children before their directories, so that the next test starts afresh."""
        headers = {"x-ms-delete-snapshots": "include"} if Feature.FLAT in self.features else {}
        for blob in sorted(self.container.list_blobs(), key=lambda blob: blob.name, reverse=True):
            if blob.lease.status == "locked":
                BlobLeaseClient(self.container.get_blob_client(blob.name)).break_lease(0)
            # Not through the SDK, which cannot address a name with a `..` segment.
            reply = self.send("DELETE", blob.name, headers=headers)
            if not reply.is_success:
                raise Unusable(f"Deleting {blob.name} from the scratch container got {reply.status_code}.")

    def put(self, name, **options):
        return self.container.upload_blob(name, b"data", overwrite=True, **options)

    def sas(self, permission="racwdl", **options):
        expiry = datetime.now(UTC) + timedelta(hours=1)
        return generate_container_sas(
            self.endpoint.account, self.name, self.key, permission=permission, expiry=expiry, **options
        )

    def url(self, name=""):
        # Dots are encoded so that httpx leaves a `..` segment for the service to see.
        path = "/" + quote(name).replace(".", "%2E") if name else ""
        return f"{self.endpoint.url}/{self.name}{path}"

    def send(self, method, name="", query="", headers=None, body=None, *, sas=None):
        """A request exactly as written. Unless it has a token, a SAS confines it to the container."""
        headers = {"x-ms-version": API_VERSION, **(headers or {})}
        if "Authorization" not in headers:
            query = "&".join(filter(None, [query, sas or self.sas()]))
        return self.http.request(method, f"{self.url(name)}?{query}", headers=headers, content=body)


def new_container_name():
    return f"blobtui-test-{uuid.uuid4().hex}"
