"""The sample account that `--demo` opens, in which every feature has something to show."""

import threading
import time
from collections.abc import Callable
from functools import partial

import httpx

from blobtui.demo import sample_files as files
from blobtui.demo.blobs import NameHistory, SimulatedBlob
from blobtui.demo.formats import DAY
from blobtui.demo.identity import ACCOUNT
from blobtui.demo.management import INVENTORY
from blobtui.demo.sample_lifecycle import add_lifecycle
from blobtui.demo.sample_website import add_website
from blobtui.demo.service import DemoService
from blobtui.demo.virtual import VirtualBlobs

MIB = 2**20
GIB = 2**30
LEASE_ID = "11111111-2222-3333-4444-555555555555"
CUSTOMER_KEY = bytes(range(32))
_GROWING_LOG = ("reports", "logs/audit.log")
_REPORT_AGE = 9 * 3600

_OWNERS = {
    "backups": "database",
    "disks": "platform",
    "legal": "legal",
    "media": "marketing",
    "reports": "finance",
    "telemetry": "observability",
}
# Tier, age and days in that tier of the twelve latest database backups.
_ORDERS = (
    ("Archive", 290, 200),
    ("Archive", 275, 185),
    ("Archive", 245, 155),
    ("Archive", 215, 125),
    ("Cold", 185, 125),
    ("Cold", 155, 95),
    ("Cold", 125, 65),
    ("Cool", 95, 65),
    ("Cool", 75, 45),
    ("Cool", 62, 12),
    ("Hot", 3, None),
    ("Hot", 0.4, None),
)


def sample_service(clock: Callable[[], float] = time.time) -> DemoService:
    service = _filled(_LivingAccount(clock))
    service.add_container(INVENTORY, soft_delete_days=14, metadata={"Team": "platform"})
    return service


class _LivingAccount(DemoService):
    """The sample's service, with a log that grows and last night's inventory report.

    Each is written when it is asked for.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        super().__init__(clock)
        self._opened = clock()
        self._writing = threading.Lock()
        self._logged = self._opened

    def handle(self, request: httpx.Request) -> httpx.Response:
        name, _, blob_name = request.url.path.removeprefix(f"/{ACCOUNT}")[1:].partition("/")
        with self._writing:
            container = self.account.containers.get(name)
            if container and name == INVENTORY and not container.names:
                self._write_report()
            elif container and (name, blob_name) == _GROWING_LOG and request.method == "HEAD":
                self._append_line(container.history(blob_name, self.clock()).current)
        return super().handle(request)

    def _append_line(self, log: SimulatedBlob | None) -> None:
        now = self.clock()
        if (
            log
            and isinstance(log.content, bytes)
            and log.blob_type == "AppendBlob"
            and now > self._logged + 1
        ):
            log.content += time.strftime("%Y-%m-%dT%H:%M:%SZ INFO heartbeat\n", time.gmtime(now)).encode()
            log.size, log.modified, log.etag = len(log.content), now, self.account.next_etag(now)
            self._logged = now

    def _write_report(self) -> None:
        from blobtui.demo.inventory import run_files

        as_opened, started = _filled(DemoService(lambda: self._opened)), self._opened - _REPORT_AGE
        prefixes = [f"{name}/" for name in as_opened.account.containers if name != "telemetry"]
        files = run_files(as_opened, started, INVENTORY, "nightly", [*prefixes, "telemetry/event-000"])
        for name, content in files.items():
            kind = {"csv": "text/csv", "json": "application/json"}.get(name.rpartition(".")[2], "text/plain")
            self.add_blob(
                INVENTORY, name, content, age_days=(self.clock() - started) / DAY, content_type=kind
            )


def _filled(service: DemoService) -> DemoService:
    clock = service.clock
    for name, team in _OWNERS.items():
        service.add_container(
            name, version_immutability=name == "legal", soft_delete_days=14, metadata={"Team": team}
        )
        service.account.containers[name].created -= 900 * DAY
    for fill in (_database_backups, _other_backups, _disks, _legal, _media, _reports, add_lifecycle):
        fill(service)
    add_website(service)
    service.account.containers["telemetry"].virtual = VirtualBlobs(1_000_000, clock())
    return service


def _history(service: DemoService, container: str, name: str) -> NameHistory:
    return service.account.containers[container].histories[name]


def _database_backups(service: DemoService) -> None:
    add = partial(service.add_blob, "backups", metadata={"SourceHost": "sql01", "BackupType": "Full"})
    for number, (tier, age, tier_age) in enumerate(_ORDERS, start=1):
        add(
            f"sql/2025/orders-{number:02}.bak",
            size=(26 + number) * GIB + number * 53 * MIB,
            tier="Archive",
            age_days=680 - number * 30,
            tier_age_days=590 - number * 30,
            tags={"env": "prod", "db": "orders", "year": "2025"},
        )
        add(
            f"sql/2026/orders-{number:02}.bak",
            size=(39 + number) * GIB + number * 31 * MIB,
            tier=tier,
            age_days=age,
            tier_age_days=tier_age,
            tags={"env": "prod", "db": "orders", "year": "2026"},
            rehydrating_to="Hot" if number == 3 else None,
        )
    for number in range(1, 6):
        add(
            f"sql/2026/logs/orders-{number:02}.trn",
            size=(180 + number * 47) * MIB,
            age_days=6 - number,
            tags={"env": "prod", "db": "orders"},
            metadata={"SourceHost": "sql01", "BackupType": "Log"},
        )


def _other_backups(service: DemoService) -> None:
    add, now = partial(service.add_blob, "backups"), service.clock()
    for index, name in enumerate(("billing", "checkout", "gateway", "inventory", "search", "shipping")):
        add(
            f"configs/2024/{name}.yaml",
            files.config(name),
            tier="Archive",
            age_days=700 + index,
            tier_age_days=600,
            content_type="application/yaml",
            tags={"env": "staging" if index % 3 == 2 else "prod", "service": name},
        )

    add("files/inventory.db", size=640 * MIB, age_days=210, metadata={"SourceHost": "files02"})
    history = _history(service, "backups", "files/inventory.db")
    assert history.base
    archived = history.take_snapshot(history.base, now - 200 * DAY)
    archived.tier, archived.tier_changed = "Archive", now - 190 * DAY
    history.take_snapshot(history.base, now - 7 * DAY)

    add("files/customers-export.csv", files.table(",").encode(), age_days=40, content_type="text/csv")
    deleted = _history(service, "backups", "files/customers-export.csv").base
    assert deleted
    deleted.deleted_at = now - 3 * DAY


def _disks(service: DemoService) -> None:
    add = partial(service.add_blob, "disks", blob_type="PageBlob")
    add("build-agent-os.vhd", size=30 * GIB, tier="P4", age_days=48)
    add(
        "sql01-data.vhd",
        size=1000 * GIB,
        tier="P30",
        age_days=0.1,
        lease_id=LEASE_ID,
        metadata={"DemoLeaseId": LEASE_ID},
    )
    add("sql01-log.vhd", size=400 * GIB, tier="P20", age_days=0.2, tags={"env": "prod"})
    add("web01-os.vhd", size=127 * GIB, tier="P10", age_days=12, tags={"env": "prod"})


def _legal(service: DemoService) -> None:
    add = partial(service.add_blob, "legal", content_type="application/pdf", tags={"class": "contract"})
    for revision, (tier, age) in enumerate((("Archive", 240), ("Cool", 80), ("Hot", 9)), start=1):
        content = files.contract(f"services agreement, revision {revision}")
        add("contracts/msa-2026.pdf", content, tier=tier, age_days=age, metadata={"Revision": str(revision)})
    add("contracts/nda-2026.pdf", files.contract("non-disclosure agreement"), age_days=33)
    add("contracts/dispute-2025.pdf", files.contract("dispute file"), age_days=310, legal_hold=True)
    add("contracts/lease-2026.pdf", files.contract("office lease"), age_days=120, retain_days=180)
    add(
        "contracts/audit-2024.pdf",
        files.contract("audit"),
        tier="Cool",
        age_days=500,
        retain_days=2055,
        locked=True,
    )
    for revision, age in enumerate((64, 51), start=1):
        add("contracts/sow-draft.pdf", files.contract(f"statement of work, draft {revision}"), age_days=age)
    _history(service, "legal", "contracts/sow-draft.pdf").retire()


def _media(service: DemoService) -> None:
    add = partial(service.add_blob, "media")
    video = partial(add, content_type="video/mp4")
    for index, name in enumerate(("keynote", "launch-teaser", "product-tour", "warehouse-drone")):
        video(
            f"video/{name}-4k.mp4",
            size=(2300 + index * 1450) * MIB,
            age_days=1 + index,
            tags={"stage": "final"},
        )
        video(f"video/{name}-720p.mp4", size=(140 + index * 85) * MIB, age_days=1 + index)
    for index in range(6):
        tier = ("Hot", "Cool", "Cold")[index // 2]
        video(
            f"video/webinar-{index + 1:02}.mp4",
            size=(1200 + index * 210) * MIB,
            tier=tier,
            age_days=35 + index * 40,
        )
    for index in range(16):
        add(
            f"photos/catalog-{index + 1:03}.jpg",
            size=2 * MIB + index * 7919 % 31 * 190_001,
            tier="Cool" if index > 10 else "Hot",
            age_days=5 + index * 11,
            content_type="image/jpeg",
            metadata={"Studio": "north", "shootId": str(4100 + index // 4)},
        )
    add("brand-kit.zip", size=310 * MIB, age_days=18, content_type="application/zip")
    video("embargoed/campaign-cut.mp4", size=820 * MIB, age_days=14, encryption_scope="marketing-scope")
    video("embargoed/board-briefing.mp4", size=460 * MIB, age_days=21, customer_key=CUSTOMER_KEY)


def _reports(service: DemoService) -> None:
    add = partial(service.add_blob, "reports")
    csv = partial(add, content_type="text/csv")
    cities = ("Köln", "Zürich", "Besançon", "Málaga")
    csv("sales/revenue.csv", files.table(",").encode(), age_days=1, tags={"team": "finance"})
    csv("sales/revenue-europe.csv", files.table(";", cities).encode("cp1252"), age_days=2)
    add(
        "sales/revenue-excel.tsv",
        files.table("\t", cities).encode("utf-16"),
        age_days=2,
        content_type="text/tab-separated-values",
    )
    csv("plans/q3 draft#2?.csv", files.table(",", ("Online", "Retail")).encode(), age_days=6)
    add("README.md", files.README, age_days=90, content_type="text/markdown")
    add("summary.json", files.SUMMARY_JSON, age_days=1, content_type="application/json")
    add(
        "summary-gzip.json",
        files.gzipped(files.SUMMARY_JSON),
        age_days=1,
        content_type="application/json",
        content_encoding="gzip",
    )
    add("revenue.sql", files.REVENUE_SQL, age_days=45, content_type="application/sql")
    add("chart.png", files.png(), age_days=1, content_type="image/png")
    add("_SUCCESS", age_days=1)
    add("logs/export.log.gz", files.gzipped(files.export_log()), age_days=8, content_type="application/gzip")
    add("logs/gateway.log", size=100 * GIB, age_days=0.5, content_type="text/plain")
    add(
        "logs/audit.log", files.export_log(), blob_type="AppendBlob", age_days=0.02, content_type="text/plain"
    )
    add("logs/events.jsonl", files.events(), age_days=0.3, content_type="application/x-ndjson")
    for extension, compress in (("bz2", files.as_bz2), ("xz", files.as_xz), ("zst", files.as_zstd)):
        add(f"logs/export.log.{extension}", compress(files.export_log()), age_days=9)
    members = {"README.md": files.README, "logs/export.log": files.export_log()}
    add("logs/support-bundle.zip", files.zipped(members), age_days=4, content_type="application/zip")
    add("plans/sales-forecast.parquet", files.parquet(), age_days=3)
    csv("plans/targets.csv", f"Sales targets 2025,,,\r\n,,,\r\n{files.table(',')}".encode(), age_days=5)
