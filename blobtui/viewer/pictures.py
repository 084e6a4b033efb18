"""Images, decoded once to a size that any terminal can hold."""

import asyncio
import warnings
from importlib import import_module
from typing import TYPE_CHECKING

from blobtui.text import readable
from blobtui.transfer.remote_file import PAGE, RemoteFile
from blobtui.viewer.blocking_file import BlockingFile
from blobtui.viewer.document import Unreadable, needing_extra

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_FILE = 32 * 2**20
MAX_PIXELS = 40_000_000
#: Pillow knows many more, some of which run other programs.
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")
_KEPT = (800, 800)
_NO_DATA = 1e30
Colour = tuple[int, int, int]


class Picture:
    """A decoded image for the viewer, which it scales to the space that it has."""

    def __init__(self, image: "Image", notes: list[str]) -> None:
        self.notes = notes
        self._image = image

    def fitted(self, width: int, height: int, background: Colour) -> list[list[Colour]]:
        """Rows of square pixels that fill as much of the space as its shape allows."""
        from PIL import Image

        scale = min(width / self._image.width, height / self._image.height)
        size = max(1, round(self._image.width * scale)), max(1, round(self._image.height * scale))
        scaled = self._image.resize(
            size, Image.Resampling.NEAREST if scale >= 1 else Image.Resampling.LANCZOS
        )
        data = Image.alpha_composite(Image.new("RGBA", size, background), scaled).convert("RGB").tobytes()
        pixels = list(zip(data[0::3], data[1::3], data[2::3], strict=True))
        return [pixels[start : start + size[0]] for start in range(0, len(pixels), size[0])]


async def open_picture(file: RemoteFile) -> Picture:
    if file.size > MAX_FILE:
        raise Unreadable(f"The image is larger than the viewer's limit of {readable.size(MAX_FILE)}.")
    with needing_extra("images"):
        await asyncio.to_thread(import_module, "PIL.Image")
    blocking = BlockingFile(file)
    blocking.allow(2 * MAX_FILE, "The image")
    image = await blocking.run(lambda: _read_header(blocking), "image")
    if file.size > PAGE:
        await blocking.hold(0, file.size)
    return await blocking.run(lambda: _decode(image), "image")


def _read_header(file: BlockingFile) -> "Image":
    from PIL import Image, UnidentifiedImageError

    limit = f"the viewer's limit of {MAX_PIXELS // 10**6} megapixels"
    # Pillow would print its doubts about a file over the screen. Our own limit is the lower one.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    try:
        image = Image.open(file, formats=_FORMATS)  # type: ignore[arg-type]
    except Image.DecompressionBombError:
        raise Unreadable(f"The image is past {limit}.") from None
    except UnidentifiedImageError:
        raise Unreadable("This is not a readable image: its header is damaged.") from None
    if image.width * image.height > MAX_PIXELS:
        raise Unreadable(f"The image is {image.width:,} × {image.height:,}, which is past {limit}.")
    return image


def _decode(image: "Image") -> Picture:
    from PIL import ImageOps

    notes = [image.format or "", f"{image.width:,} × {image.height:,} pixels"]
    image.draft(None, _KEPT)
    if image.mode.startswith(("I", "F")):
        image, note = _scaled_to_its_range(image)
        notes.append(note)
    upright = ImageOps.exif_transpose(image.convert("RGBA") if image.mode in ("P", "1") else image)
    upright.thumbnail(_KEPT)
    return Picture(upright.convert("RGBA"), notes)


def _scaled_to_its_range(image: "Image") -> tuple["Image", str]:
    """A grey image of over 8 bits, from black at its lowest value to white at its highest, and a note of it.

    Instruments use a small part of what such a type can hold.
    """
    from PIL import Image, ImageMath

    values = image if image.mode == "F" else image.convert("I").convert("F")
    # Maps have NaN, or a huge number, where there is no data.
    has_data = ImageMath.lambda_eval(lambda each: abs(each["values"]) < _NO_DATA, values=values)
    mask = has_data.point(lambda value: value * 255).convert("L")
    low, high = (
        Image.composite(values, Image.new("F", values.size, filler), mask).getextrema()[end]
        for end, filler in ((0, _NO_DATA), (1, -_NO_DATA))
    )
    assert not isinstance(low, tuple) and not isinstance(high, tuple)
    if low >= high:
        return Image.new("L", image.size, 128), f"every value is {low:g}" if low == high else "no values"
    scale = 255 / (high - low)
    grey = values.point(lambda value: value * scale + (0.5 - low * scale)).convert("L")
    grey.putalpha(mask)
    return grey, f"values from {low:g} to {high:g}"
