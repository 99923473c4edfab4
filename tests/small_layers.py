"""A hamlet as layers. Places are in metres on the central meridian of UTM zone 32."""

import warnings

import geopandas
import shapely

import fcnf

UTM = "EPSG:25832"
ORIGIN = 500_000, 5_650_000


def frame(shapes, **columns):
    series = geopandas.GeoSeries(
        [shapely.from_wkt(each) if isinstance(each, str) else each for each in shapes], crs=UTM
    )
    return geopandas.GeoDataFrame(columns, geometry=series.translate(*ORIGIN))


def hamlet():
    """Pipes run 10 m from the plant and 100 m to the crossing, then 30 + 10 m to the inn and 200 + 20 m to the farm."""
    return {
        "routes": frame(["LINESTRING (0 0, 50 0, 150 0)", "LINESTRING (100 -30, 100 200)"], name=["Main", "Lane"]),
        "customers": frame(
            [shapely.box(125, 5, 135, 15), shapely.box(75, 195, 85, 205)], name=["Inn", "Farm"], kw=[30.0, 5.0]
        ),
        "sources": frame(["POINT (0 -10)"], name=["Plant"]),
    }


def built(layers, **options):
    """The model, and the notes."""
    prices = {} if "sizes" in options else {"fixed_cost_per_m": 2}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fcnf.InputWarning)
        model = fcnf.build(**layers, **{"demand": "kw"} | prices | options)
    return model, "\n".join(str(each.message) for each in caught)
