"""The names in the server's containers."""

import random
import uuid
from datetime import date, timedelta
from functools import cache

_FIRST_DAY = date(2024, 1, 1)


def sequential(number):
    return f"event-{number:07}.json"


def _guids(count):
    chance = random.Random(2)
    return sorted(f"{uuid.UUID(int=chance.getrandbits(128), version=4)}.json" for _ in range(count))


def _dates(count):
    """One top folder, then year, month and day. A day has 50 to 750 blobs."""
    chance, names, day = random.Random(3), [], _FIRST_DAY
    while len(names) < count:
        names += [f"logs/{day:%Y/%m/%d}/part-{part:05}.json" for part in range(chance.randint(50, 750))]
        day += timedelta(days=1)
    return names[:count]


@cache
def names_of(shape, count):
    """In order, as bytes. `pending` is `flat` with every blob rehydrating; `lake` is it as a directory."""
    match shape:
        case "guids":
            names = _guids(count)
        case "dates":
            names = _dates(count)
        case _:
            names = map(sequential, range(count))
    return [name.encode() for name in names]
