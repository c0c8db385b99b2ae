"""Coordinates for a district's map. They take no random numbers, and no result depends on them."""

import numpy as np
import pandas as pd

_SOURCES_KM = {"North": 3j, "South": -3j}
_PAIR_DEG = 15  # tied feeders leave their source this far either side of one bearing
_BEND_DEG = 5  # and each trunk section turns this far back towards it
_LATERAL_SHARE = 0.45  # of its length, so that laterals keep clear of the next feeder


def coordinates(sections: pd.DataFrame) -> pd.DataFrame:
    """In km. Each source's feeders fan out over its own half of the map, and laterals leave them at right angles."""
    place = dict(_SOURCES_KM)
    heads = sections[sections["from_node"].isin(list(_SOURCES_KM))]
    for source, own in heads.groupby("from_node"):
        pairs = (len(own) + 1) // 2
        for number, feeder in enumerate(own["feeder"]):
            side = 1 if number % 2 else -1
            bearing = 180 * ((number // 2 + 0.5) / pairs + (source == "South")) + side * _PAIR_DEG
            for row in sections[sections["feeder"] == feeder].itertuples():
                if row.type == "lateral_line":
                    km, way = _LATERAL_SHARE * row.length_km, bearing + side * (90 if row.section[-1] == "a" else -90)
                else:
                    km, way = row.length_km, bearing
                    bearing -= side * _BEND_DEG
                place[row.to_node] = place[row.from_node] + km * np.exp(1j * np.radians(way))
    points = np.array(list(place.values()))
    return pd.DataFrame({"node": list(place), "x": points.real, "y": points.imag}).round(2)
