"""Tables of arcs and nodes. CSV files, workbooks and data frames all become grids of cells, which are read alike."""
