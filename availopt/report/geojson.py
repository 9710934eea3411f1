"""The tables that have latitudes and longitudes, as one GeoJSON file of points."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path

from availopt.studies.answer import Columns, rows_of

FILE = "map.geojson"


def fits(tables: Mapping[str, Collection[str]]) -> bool:
    return any("lat" in columns for columns in tables.values())


def write(tables: Mapping[str, Columns], path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [_within_180(row.pop("lon")), row.pop("lat")]},
            "properties": {"table": name, **row},
        }
        for name, table in tables.items()
        if "lat" in table
        for row in rows_of(table)
        if row["lat"] is not None
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False), "utf-8")


def _within_180(longitude: float) -> float:
    return longitude - 360 if longitude > 180 else longitude
