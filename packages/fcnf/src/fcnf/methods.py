"""The table of methods. Each is imported only when it is chosen."""

from pkgutil import resolve_name

from fcnf_core import Method

METHODS = {
    "auto": "fcnf_layers:auto",
    "mcf": "fcnf_baselines:mcf",
    "dssp": "fcnf_baselines:dssp",
    "adssp": "fcnf_baselines:adssp",
    "milp": "fcnf_baselines:milp",
}


def method_named(name: str) -> Method:
    found: Method = resolve_name(METHODS[name])
    return found
