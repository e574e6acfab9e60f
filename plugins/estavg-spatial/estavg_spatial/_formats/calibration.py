"""The size of a pixel, as microscopes, scanners and ImageJ record it."""

from __future__ import annotations

import io
import math
import re
import warnings
from typing import Any
from xml.etree import ElementTree

from .pictures import NUMPY, TIFF
from .placement import Placement

METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
METRES |= {"inch": 0.0254}
_SPELLINGS = {
    **dict.fromkeys(
        ("um", "μm", "micron", "microns", "micrometer", "micrometre"), "µm"
    ),
    **dict.fromkeys(("in", "inches"), "inch"),
    **dict.fromkeys(("meter", "metre"), "m"),
}
_NO_UNITS = ("", "pixel", "pixels", "px", "reference frame")
_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "µm"}
_FINEST_PRINT = 1200
# 72, 96 and 300 dpi, as formats that count whole pixels per centimetre have them.
_SETTINGS_PER_CM = (1, 28, 37, 38, 118)


def calibration(content: bytes) -> Placement | None:
    """Return the scale that a picture records, with y counted from the top."""
    if content.startswith(NUMPY):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return (
                _of_tiff(content) if content.startswith(TIFF) else _of_others(content)
            )
    except Exception:
        # Scales of zero, and text for numbers, are what programs write for "unknown".
        return None


def _of_tiff(content: bytes) -> Placement | None:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        found = _as_stored(file)
        if found is None or file.pages.first.tags.valueof("Orientation", 1) <= 4:
            return found
    # The pixels are read transposed.
    width, _, x, _, height, y = found.transform
    return Placement((height, 0, y, 0, width, x), unit=found.unit)


def _as_stored(file: Any) -> Placement | None:
    if file.ome_metadata and (found := _of_ome(file.ome_metadata)):
        return found
    tags, imagej = file.pages.first.tags, file.imagej_metadata or {}
    ratios = [tags.valueof(f"{axis}Resolution") for axis in "XY"]
    width, height = (length / pixels for pixels, length in ratios)
    if "unit" in imagej:
        return _of_imagej(imagej, width, height)
    unit = _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit", 2))
    return _unless_for_print(width, height, unit) if unit else None


def _of_ome(text: str) -> Placement | None:
    pixels = ElementTree.fromstring(text).find(".//{*}Pixels")
    if pixels is None or "PhysicalSizeX" not in pixels.attrib:
        return None
    width, unit = pixels.attrib["PhysicalSizeX"], pixels.get("PhysicalSizeXUnit", "µm")
    height = float(pixels.get("PhysicalSizeY", width))
    y_unit = pixels.get(
        "PhysicalSizeYUnit", "µm" if pixels.get("PhysicalSizeY") else unit
    )
    return _scaled(float(width), height * _ratio(y_unit, unit), unit)


def _of_imagej(about: dict[str, Any], width: float, height: float) -> Placement | None:
    unit = _unit(about["unit"])
    # ImageJ takes the dpi of any picture that it opens for a calibration.
    if unit == "inch" and _is_for_print(1 / width):
        return None
    height *= _ratio(about.get("yunit", unit), unit)
    origin = about.get("xorigin", 0), about.get("yorigin", 0)
    return _scaled(width, height, unit, origin)


def _of_others(content: bytes) -> Placement | None:
    from PIL import Image

    image = Image.open(io.BytesIO(content))
    # PNG counts whole pixels per metre, and Pillow has turned them into dpi.
    width, height = (1000 / round(dpi / METRES["inch"]) for dpi in image.info["dpi"])
    return _unless_for_print(width, height, "mm")


def _unless_for_print(width: float, height: float, unit: str) -> Placement | None:
    dpi = METRES["inch"] / METRES[unit] / width
    return None if _is_for_print(dpi) else _scaled(width, height, unit)


def _is_for_print(dpi: float) -> bool:
    """Tell a setting for screens or printers, which any program writes, from a measure."""
    whole = round(dpi)
    # A multiple of 127 dpi is a round number of pixels per centimetre.
    chosen = abs(dpi - whole) < 0.05 and whole <= _FINEST_PRINT and whole % 127 != 0
    return chosen or any(math.isclose(dpi, 2.54 * n) for n in _SETTINGS_PER_CM)


def _unit(text: object) -> str:
    # ImageJ writes µ as an escape.
    name = re.sub(
        r"\\u([0-9A-Fa-f]{4})", lambda m: chr(int(m[1], 16)), str(text)
    ).strip()
    return _SPELLINGS.get(name.lower(), name)


def _ratio(unit: object, base: object) -> float:
    unit, base = _unit(unit), _unit(base)
    return 1 if unit == base else METRES[unit] / METRES[base]


def _scaled(
    width: float, height: float, unit: str, origin: tuple[float, float] = (0, 0)
) -> Placement | None:
    unit = _unit(unit)
    if unit.lower() in _NO_UNITS or not (
        0 < width < math.inf and 0 < height < math.inf
    ):
        return None
    x, y = 0 - origin[0] * width, 0 - origin[1] * height
    return Placement((width, 0, x, 0, height, y), unit=unit)
