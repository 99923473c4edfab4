from fcnf_core.network import Floats, Indices

def dead_end_limits(
    tail: Indices, head: Indices, given_supply: Floats, given_demand: Floats
) -> tuple[Floats, Floats]: ...
