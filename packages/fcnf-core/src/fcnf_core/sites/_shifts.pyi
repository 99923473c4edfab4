from fcnf_core.network import Floats, Indices

def anneal(
    cost: Floats,
    demand: Floats,
    capacity: Floats,
    near: Indices,
    best: Indices,
    sweeps: int,
    temperature: float,
    price: float,
    seed: int,
) -> None:
    """Starts from the plan `best`, and leaves there the cheapest that it meets within the capacities, if any.

    `near` has a row of sites to try for each customer, and `price` is the first for a unit of overload.
    """
