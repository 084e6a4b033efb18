"""The small files of the sample account, which have real content to preview and download."""

import struct
import zlib

_REGIONS = ("North", "South", "East", "West")

SUMMARY_JSON = b"""{
  "quarter": "2026-Q2",
  "currency": "EUR",
  "revenue": 4821730.5,
  "audited": false,
  "regions": [
    {"name": "North", "orders": 18240, "growth": 0.06},
    {"name": "South", "orders": 12975, "growth": -0.02}
  ]
}
"""

REVENUE_SQL = b"""-- Monthly revenue by region, without cancelled orders.
SELECT region, date_trunc('month', placed_at) AS month, sum(total) AS revenue
FROM orders
WHERE status <> 'cancelled'
GROUP BY region, month
ORDER BY month, revenue DESC;
"""

README = b"""# Reports

The reporting service writes here every night.

| Folder | Holds |
|---|---|
| `sales/` | Exports for the finance team |
| `logs/` | Logs of the export jobs |
| `plans/` | Drafts |
"""


def table(separator: str, regions: tuple[str, ...] = _REGIONS) -> str:
    rows = [("month", "region", "orders", "revenue")]
    for index in range(12 * len(regions)):
        month, region = divmod(index, len(regions))
        orders = 900 + index * 137 % 700
        rows.append((f"2025-{month + 1:02}", regions[region], str(orders), str(orders * 83)))
    return "".join(separator.join(row) + "\r\n" for row in rows)


def config(service: str) -> bytes:
    return (
        f"service: {service}\nreplicas: {len(service) % 4 + 2}\nlisten:\n  port: 8443\n  tls: true\n"
        f"database:\n  host: sql01.contoso.example\n  name: {service}\nlog_level: info\n"
    ).encode()


def export_log() -> bytes:
    lines = (
        f"2026-01-05T02:{step:02}:00Z INFO export part={step} rows={4000 + step * 37}\n" for step in range(60)
    )
    return "".join(lines).encode()


def contract(title: str) -> bytes:
    return f"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n% Sample placeholder: {title}\n%%EOF\n".encode("latin-1")


def gzipped(data: bytes) -> bytes:
    return zlib.compress(data, wbits=31)


def png() -> bytes:
    """A 16 by 16 grey gradient."""
    pixels = b"".join(b"\0" + bytes(range(row * 16, row * 16 + 16)) for row in range(16))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", 16, 16, 8, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(pixels),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
