"""The sample account's website, whose `shop/` folder a bad deployment overwrote three hours ago."""

from blobtui.demo.formats import DAY
from blobtui.demo.service import DemoService

_CONTAINER, _FOLDER = "website", "shop/"
_TYPES = {
    "css": "text/css",
    "html": "text/html",
    "js": "text/javascript",
    "json": "application/json",
    "txt": "text/plain",
}
_PAGES = ("about.html", "cart.html", "checkout.html", "index.html", "products.html")
_BUILT = (*_PAGES, "assets/app.js", "assets/site.css", "config.json")
#: The release, its age in days, and the files that it wrote.
_DEPLOYMENTS = (
    ("4.0", 200, (*_BUILT, "robots.txt", "terms.html", "returns.html")),
    ("4.1", 45, (*_BUILT, "returns.html")),
    ("4.2", 2, _BUILT),
    ("5.0-staging", 3 / 24, (*_BUILT, "terms.html", "assets/debug.js")),
)
_SECONDS_A_FILE = 2


def add_website(service: DemoService) -> None:
    service.add_container(_CONTAINER, versioning=True, soft_delete_days=14, metadata={"Team": "web"})
    container = service.account.containers[_CONTAINER]
    container.created -= 900 * DAY
    for release, age, names in _DEPLOYMENTS:
        for position, name in enumerate(names):
            service.add_blob(
                _CONTAINER,
                _FOLDER + name,
                _content(name, release).encode(),
                age_days=age - position * _SECONDS_A_FILE / DAY,
                content_type=_TYPES[name.rpartition(".")[2]],
                metadata={"Release": release},
            )
    # The bad deployment also deleted a page, and the last good version of another has been archived.
    container.histories[f"{_FOLDER}returns.html"].retire()
    archived = container.histories[f"{_FOLDER}terms.html"].versions[-1]
    archived.tier, archived.tier_changed = "Archive", service.clock() - DAY / 24


def _content(name: str, release: str) -> str:
    is_staging = release.endswith("staging")
    api = "https://staging.example.com" if is_staging else "https://api.example.com"
    stem, _, extension = name.rpartition(".")
    if extension == "html":
        body = "<p>TODO</p>\n" if is_staging else "<p>Free delivery on every order.</p>\n" * 40
        return f"<!doctype html>\n<!-- release {release} -->\n<h1>{stem.capitalize()}</h1>\n{body}"
    return {
        "css": f"/* release {release} */\nbody {{ font-family: sans-serif; }}\n",
        "js": f'// release {release}\nconst api = "{api}";\n',
        "json": f'{{"release": "{release}", "api": "{api}"}}\n',
        "txt": "User-agent: *\nAllow: /\n",
    }[extension]
