"""Anneals the assignment of customers to given sites, by shifts and swaps.

A site may be overloaded at a price, which rises while it is and falls while no site is.
"""

from libc.math cimport INFINITY, log, pow
from libc.stdint cimport uint64_t

from fcnf_core._memory cimport Arena
from fcnf_core._random cimport random_below, random_unit

cdef double COOLING = 0.1  # from the first sweep to the last
cdef double RISE = 1.08, FALL = 0.93, DRIFT = 0.995


cdef struct Site:
    double excess  # of the load over the capacity
    double price
    int count
    int* members


cdef inline double surcharge(const Site* site, double added) noexcept nogil:
    return site.price * (max(site.excess + added, 0) - max(site.excess, 0))


cdef inline void join(Site* site, int* place, int customer, double demand) noexcept nogil:
    site.members[site.count], place[customer] = customer, site.count
    site.count += 1
    site.excess += demand


cdef inline void leave(Site* site, int* place, int customer, double demand) noexcept nogil:
    site.count -= 1
    site.members[place[customer]] = site.members[site.count]
    place[site.members[site.count]] = place[customer]
    site.excess -= demand


cdef inline bint reprice(Site* sites, int count, double usual) noexcept nogil:
    """Adjusts each site's price of overload, and says whether every site holds its load."""
    cdef int site
    cdef bint fits = True
    for site in range(count):
        fits &= sites[site].excess <= 0
    for site in range(count):
        sites[site].price *= FALL if fits else RISE if sites[site].excess > 0 else DRIFT
        sites[site].price = min(max(sites[site].price, 1e-2 * usual), 1e6 * usual)
    return fits


def anneal(
    const double[:, ::1] cost,
    const double[::1] demand,
    const double[::1] capacity,
    const int[:, ::1] near,
    int[::1] best,
    int sweeps,
    double temperature,
    double price,
    uint64_t seed,
):
    cdef int customers = cost.shape[0], count = cost.shape[1], customer, other, here, there, sweep
    cdef Arena arena = Arena()
    cdef Site* sites = <Site*>arena.take(count, sizeof(Site))
    cdef int* members = arena.ints(count * customers)
    cdef int* place = arena.ints(customers)
    cdef int* plan = arena.ints(customers)
    cdef double total = 0, least = INFINITY, cooling = pow(COOLING, 1.0 / sweeps), change, moved, loss
    with nogil:
        for here in range(count):
            sites[here] = Site(-capacity[here], price, 0, members + here * customers)
        for customer in range(customers):
            plan[customer] = best[customer]
            join(&sites[plan[customer]], place, customer, demand[customer])
        for sweep in range(sweeps + 1):
            if reprice(sites, count, price) and total < least:
                least = total
                for customer in range(customers):
                    best[customer] = plan[customer]
            temperature *= cooling
            for customer in range(customers if sweep < sweeps else 0):
                here = plan[customer]
                for _ in range(4):
                    there = near[customer, random_below(&seed, 1 + random_below(&seed, near.shape[1]))]
                    if there == here:
                        continue
                    change, moved, other = cost[customer, there] - cost[customer, here], demand[customer], -1
                    if sites[there].count and random_below(&seed, 4):
                        other = sites[there].members[random_below(&seed, sites[there].count)]
                        change, moved = change + cost[other, here] - cost[other, there], moved - demand[other]
                    loss = change + surcharge(&sites[there], moved) + surcharge(&sites[here], -moved)
                    if loss > 8 * temperature or (loss > 0 and loss > -temperature * log(random_unit(&seed))):
                        continue
                    total += change
                    leave(&sites[here], place, customer, demand[customer])
                    join(&sites[there], place, customer, demand[customer])
                    plan[customer] = there
                    if other >= 0:
                        leave(&sites[there], place, other, demand[other])
                        join(&sites[here], place, other, demand[other])
                        plan[other] = here
                    break
