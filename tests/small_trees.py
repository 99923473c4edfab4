"""Small networks with a single source, or a single sink."""

from hypothesis import strategies as st

from fcnf_core import Network


@st.composite
def single_source_networks(draw, max_nodes=6, max_arcs=9):
    """Feasible, with whole numbers. Some have no unit costs, some have capacities that bind, and some run backwards."""
    nodes = draw(st.integers(2, max_nodes))
    demand = [draw(st.integers(0, 4)) for _ in range(nodes - 2)] + [draw(st.integers(1, 4))]
    total, capacitated, dearest = sum(demand), draw(st.booleans()), draw(st.sampled_from([0, 6]))
    rows = [(draw(st.integers(0, node - 1)), node, total) for node in range(1, nodes)]
    for _ in range(draw(st.integers(0, max_arcs - len(rows)))):
        tail = draw(st.integers(0, nodes - 1))
        head = (tail + draw(st.integers(1, nodes - 1))) % nodes
        rows.append((tail, head, draw(st.integers(1, total)) if capacitated else total))
    tail, head, capacity = zip(*rows, strict=True)
    unit_cost = [draw(st.integers(0, dearest)) for _ in rows]
    fixed_cost = [draw(st.integers(0, 30)) for _ in rows]
    if draw(st.booleans()):
        return Network([-total, *demand], head, tail, capacity, unit_cost, fixed_cost)
    return Network([total, *(-amount for amount in demand)], tail, head, capacity, unit_cost, fixed_cost)
