"""Spreadsheets. Each kind loads its library when it is first used."""
