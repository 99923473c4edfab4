"""The table of methods. Each is imported only when it is chosen."""

from pkgutil import resolve_name

from fcnf_core import Method

METHODS = {
    "auto": "fcnf_layers:auto",
    "irls": "fcnf_layers:irls",
    "l1": "fcnf_layers:l1",
    "l2": "fcnf_layers:l2",
    "l3": "fcnf_layers:l3",
    "l3-minus": "fcnf_layers:l3_minus",
    "mcf": "fcnf_baselines:mcf",
    "dssp": "fcnf_baselines:dssp",
    "adssp": "fcnf_baselines:adssp",
    "adssp-anchors": "fcnf_layers:adssp_anchors",
    "milp": "fcnf_baselines:milp",
}


def method_named(name: str) -> Method:
    found: Method = resolve_name(METHODS[name])
    return found
