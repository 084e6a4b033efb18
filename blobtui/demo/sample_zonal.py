"""The demo's second account. It is zone-redundant, so it has Smart and lacks Archive."""

import time
from collections.abc import Callable
from functools import partial

from blobtui.demo.identity import ZONAL_ACCOUNT
from blobtui.demo.service import DemoService

MIB = 2**20
GIB = 2**30


def zonal_service(clock: Callable[[], float] = time.time) -> DemoService:
    service = DemoService(clock, sku="Standard_ZRS")
    service.account.name = ZONAL_ACCOUNT
    service.add_container("assets", soft_delete_days=14, metadata={"Team": "marketing"})
    add = partial(service.add_blob, "assets", content_type="application/zip")
    add("brand-kit.zip", size=310 * MIB, tier="Smart", age_days=18)
    add("logo.zip", size=90 * 1024, tier="Smart", age_days=400)
    for number, age_days in enumerate((400, 210, 120, 75, 40, 6), start=1):
        add(f"campaigns/campaign-{number:02}.zip", size=(40 + number) * GIB, tier="Smart", age_days=age_days)
    for number in range(1, 9):
        add(f"footage/shoot-{number:02}.zip", size=(300 + 20 * number) * GIB, age_days=420 - 45 * number)
    add("footage/outtakes.zip", size=85 * GIB, tier="Cool", age_days=50)
    return service
