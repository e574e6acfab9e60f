"""spatstat's point patterns and windows, in R's files."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import SeveralDataSetsError, Table

from .messages import refusing, remark
from .r_objects import RValue, read_objects
from .scanlines import outline_of

_CHOICE = re.compile(r"(.+\.(?:rds|rdata|rda)):(.+)", re.IGNORECASE)
# Other classes hold patterns as parts, such as the vertices of a network.
_COLLECTIONS = {"anylist", "solist", "listof", "splitppp", "hyperframe"}
_MOST_DEPTH = 4
_MAX_ROWS = 2_000_000


def split_choice(path: str | PathLike[str]) -> tuple[str | PathLike[str], str | None]:
    """Split "plots.RData:north" into the file and the name of one of its objects."""
    match = _CHOICE.fullmatch(str(path))
    return (match[1], match[2]) if match and Path(match[1]).is_file() else (path, None)


def r_table(content: bytes, path: object, choice: str | None) -> Table:
    """Return a ppp, whose marks become columns, or else a data frame."""
    with _parts_expected(path):
        value = _chosen(content, path, choice, ("ppp", "data.frame"))
        if "ppp" not in value.classes:
            return _table(path, _columns(value))
        columns = {axis: value[axis].array() for axis in "xy"}
        marks = dict(value.items()).get("marks")
        if marks is not None and marks.is_vector:
            columns["marks"] = marks.array()
        elif marks is not None and "data.frame" in marks.classes:
            for name, column in _columns(marks).items():
                columns["marks." * (name.lower() in ("x", "y")) + name] = column
        if (rejects := value.attribute("rejects")) is not None:
            remark(
                f"spatstat had set aside {len(rejects['x'].array()):,} points of {path}, "
                "which lie outside its window. They are left out here too."
            )
        window = functools.partial(_region, value["window"], path)
        return _table(path, columns, window=window)


def r_window(content: bytes, path: object, choice: str | None) -> Any:
    """Return an owin, or the window of a ppp, as limits or as a shapely geometry."""
    with _parts_expected(path):
        value = _chosen(content, path, choice, ("owin", "ppp"))
        return _region(value["window"] if "ppp" in value.classes else value, path)


def _parts_expected(path: object) -> AbstractContextManager[None]:
    fact = f"{path} does not hold its object as spatstat makes it"
    return refusing(fact, "Build it again in R, with ppp or owin.")


def _members(
    objects: Iterable[tuple[str, RValue]], within: str = "", depth: int = 0
) -> Iterator[tuple[str, RValue]]:
    """Yield each object, or each member of a list, under a name such as plots/north."""
    for name, value in objects:
        classes, path = value.classes, f"{within}/{name}".strip("/")
        if "hyperframe" in classes:
            value = value["hypercolumns"]
        is_list = classes in ([], ["list"]) or _COLLECTIONS.intersection(classes)
        if is_list and value.kind == "VEC" and depth < _MOST_DEPTH:
            yield from _members(value.items(), path, depth + 1)
        else:
            yield path, value


def _chosen(
    content: bytes, path: object, choice: str | None, classes: tuple[str, str]
) -> RValue:
    """Return the object named, or the only one of the first of the classes that occurs."""
    members = list(_members(read_objects(content, path)))
    named = [member for member in members if choice in (None, member[0])]
    of_class = ([m for m in named if kind in m[1].classes] for kind in classes)
    found = next(filter(None, of_class), [])
    if len(found) > 1:
        raise SeveralDataSetsError(
            f"{path} holds {len(found)} objects that could be meant: {_listed(found)}. "
            f"Name one after a colon, as in '{path}:{found[0][0]}'."
            + " Or fit them all, with --pool."
            * ("ppp" in found[0][1].classes),
            {name: f"{path}:{name}" for name, _ in found},
        )
    if not found:
        raise InputError(
            f"{path} holds no {' or '.join(classes)}{f' named {choice!r}' * bool(choice)}. "
            f"It holds: {_listed(members) or 'nothing'}. Name one of that class after a "
            "colon, or convert one in R, as with as.ppp."
        )
    if len(named) > 1:
        remark(f"{path} holds {_listed(members)}. Of these, {found[0][0]} is read.")
    return found[0][1]


def _listed(members: list[tuple[str, RValue]]) -> str:
    def describe(name: str, value: RValue) -> str:
        plain = (
            "vector"
            if value.is_vector
            else {"CLO": "function"}.get(value.kind, "other")
        )
        kind = next(iter(value.classes), plain)
        if kind == "ppp":
            kind += f" of {len(value['x'].array()):,} points"
        return f"{name} ({kind})" if name else kind

    more = f", and {len(members) - 20} more" * (len(members) > 20)
    return ", ".join(describe(*member) for member in members[:20]) + more


def _columns(frame: RValue) -> dict[str, np.ndarray]:
    return {
        name: column.array()
        for name, column in frame.items()
        if column.is_vector and column.attribute("dim") is None
    }


def _table(path: object, columns: dict[str, np.ndarray], **about: Any) -> Table:
    (rows,) = {len(column) for column in columns.values()}
    if rows > _MAX_ROWS:
        raise InputError(
            f"{path} has {rows:,} rows, and the limit is {_MAX_ROWS:,}. Save a part of it."
        )
    return Table.from_columns(str(path), columns, **about)


def _region(owin: RValue, path: object) -> Any:
    with _parts_expected(path):
        kind = owin["type"].array()[0]
        if kind == "polygonal":
            rings = (ring for _, ring in owin["bdry"].items())
            return _polygon(
                [np.column_stack([r["x"].array(), r["y"].array()]) for r in rings]
            )
        if kind == "mask":
            return _mask(owin, path)
        return *owin["xrange"].array(), *owin["yrange"].array()


def _polygon(rings: list[np.ndarray]) -> Any:
    """Join rings, of which those that run clockwise are holes."""
    import shapely

    loops: Any = np.array([shapely.LinearRing(ring) for ring in rings])
    # spatstat allows a ring to touch itself.
    shapes: Any = shapely.make_valid(shapely.polygons(loops))
    areas, is_outer = shapely.area(shapes), shapely.is_ccw(loops)
    outer = np.flatnonzero(is_outer)[areas[is_outer].argsort()]
    tree, pieces = shapely.STRtree(shapes[outer]), shapes[outer]
    for hole in np.flatnonzero(~is_outer):
        # It belongs to the smallest ring around it: a larger one has that as an island.
        around = tree.query(shapes[hole].representative_point(), predicate="intersects")
        for k in np.sort(around[areas[outer[around]] > areas[hole]])[:1]:
            pieces[k] = pieces[k].difference(shapes[hole])
    parts = shapely.get_parts(shapely.get_parts(pieces))
    return shapely.union_all(parts[shapely.area(parts) > 0])


def _mask(owin: RValue, path: object) -> Any:
    """Outline the pixels. As in spatstat, a place belongs to the nearest centre."""
    import shapely

    borders = []
    for limits, centres in (("xrange", "xcol"), ("yrange", "yrow")):
        (low, high), middles = owin[limits].array(), owin[centres].array()
        borders.append(np.array([low, *(middles[1:] + middles[:-1]) / 2, high]))
    across, up = borders
    # R stores a matrix column by column.
    mask = owin["m"].array().astype(bool).reshape(len(across) - 1, len(up) - 1).T

    def place(pixels: np.ndarray) -> np.ndarray:
        column, row = pixels.astype(int).T
        return np.column_stack([across[column], up[row]])

    return shapely.transform(outline_of(mask, f"of {path}"), place)
