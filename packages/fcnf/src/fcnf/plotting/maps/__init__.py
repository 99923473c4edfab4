"""A scene as a map. One painter serves the picture and the page, so that the two agree. It needs `fcnf-gis`."""
