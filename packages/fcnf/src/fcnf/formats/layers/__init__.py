"""GeoPackage and GeoJSON. Only `files` can be imported without `fcnf-gis`."""
