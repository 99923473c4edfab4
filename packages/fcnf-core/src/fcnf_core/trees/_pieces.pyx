"""The cost of a street, which is all the parallel arcs from one node to another, as pieces of lines."""

import numpy as np

from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena

cdef enum:
    MOST_OFFERS = 48

MOST_PARALLEL = 30


cdef struct Offer:
    double capacity
    double fixed
    double unit
    int arcs  # a bit for each arc of the street that is opened


def cheapest_pieces(
    const int[::1] first, const double[::1] capacity, const double[::1] unit, const double[::1] fixed, double most
):
    """The arcs of a street are first[street] to first[street + 1] - 1, by rising capacity. No load exceeds `most`.

    Returns where each street's pieces begin; and for each piece its highest load, fixed cost, unit cost and arcs. The
    last piece of a street has no limit, and has no arcs if the street cannot carry that much. Several arcs together
    are priced at their highest unit cost. So this is the true least cost if a street's arcs share a unit cost or have
    no limits, and has at most `MOST_OFFERS` steps; otherwise it may be higher.
    """
    cdef Arena arena = Arena()
    cdef int streets = first.shape[0] - 1, street, count = 0, offered, index
    cdef size_t room = 2 * <size_t>streets + (3 * MOST_OFFERS) * <size_t>(first[streets] - streets)
    cdef Offer* pieces = <Offer*>arena.scratch(room, sizeof(Offer))
    cdef Offer offers[MOST_OFFERS]
    cdef int[::1] begins = np.zeros(streets + 1, np.int32)
    with nogil:
        for street in range(streets):
            offered = 0
            for index in range(first[street], first[street + 1]):
                offered = add_arc(
                    offers, offered, Offer(capacity[index], fixed[index], unit[index], 1 << index - first[street]), most
                )
            count += lower_envelope(offers, offered, pieces + count)
            begins[street + 1] = count
    return np.asarray(begins), *columns_of(pieces, count)


def catalogue_pieces(
    const int[::1] first, const double[::1] capacity, const double[::1] unit, const double[::1] fixed
):
    """Does what `cheapest_pieces` does for catalogues, of which only one size may be taken. This is always exact.

    In place of its arcs, a piece has one more than the index of its size.
    """
    cdef Arena arena = Arena()
    cdef int catalogues = first.shape[0] - 1, catalogue, count = 0, index
    cdef Offer* pieces = <Offer*>arena.scratch(3 * <size_t>first[catalogues] + 1, sizeof(Offer))
    cdef Offer* offers = <Offer*>arena.scratch(first[catalogues] + 1, sizeof(Offer))
    cdef int[::1] begins = np.zeros(catalogues + 1, np.int32)
    with nogil:
        for index in range(first[catalogues]):
            offers[index] = Offer(capacity[index], fixed[index], unit[index], index + 1)
        for catalogue in range(catalogues):
            count += lower_envelope(offers + first[catalogue], first[catalogue + 1] - first[catalogue], pieces + count)
            begins[catalogue + 1] = count
    return np.asarray(begins), *columns_of(pieces, count)


def summed_pieces(curves, const int[::1] first, const int[::1] curve, const double[::1] length):
    """Returns a curve for each run of streets, which is the sum of their curves times their lengths.

    The streets of a run are first[run] to first[run + 1] - 1. The results are those of `cheapest_pieces`.
    """
    cdef const int[::1] arcs = curves.arcs
    cdef const double[::1] high = curves.high, fixed = curves.fixed_cost, unit = curves.unit_cost
    cdef Arena arena = Arena()
    cdef Offer* pieces = <Offer*>arena.scratch(np.diff(curves.first)[curve].sum(), sizeof(Offer))
    cdef int[::1] at = curves.first[curve], begins = np.zeros(first.shape[0], np.int32)
    cdef int run, street, count = 0
    cdef Offer piece
    with nogil:
        for run in range(first.shape[0] - 1):
            piece.capacity = 0
            while piece.capacity < INFINITY:
                piece = Offer(INFINITY, 0, 0, 1)
                for street in range(first[run], first[run + 1]):
                    piece.capacity = min(piece.capacity, high[at[street]])
                    piece.fixed += length[street] * fixed[at[street]]
                    piece.unit += length[street] * unit[at[street]]
                    piece.arcs &= arcs[at[street]] != 0
                if not piece.arcs:
                    piece.capacity = INFINITY
                for street in range(first[run], first[run + 1]):
                    at[street] += high[at[street]] == piece.capacity
                pieces[count], count = piece, count + 1
            begins[run + 1] = count
    return np.asarray(begins), *columns_of(pieces, count)


cdef tuple columns_of(const Offer* pieces, int count):
    cdef double[:, ::1] columns = np.empty((3, count))
    cdef int[::1] arcs = np.empty(count, np.int32)
    cdef int index
    for index in range(count):
        columns[0, index], columns[1, index] = pieces[index].capacity, pieces[index].fixed
        columns[2, index], arcs[index] = pieces[index].unit, pieces[index].arcs
    return *np.asarray(columns), np.asarray(arcs)


cdef int add_arc(Offer* offers, int count, Offer arc, double most) noexcept nogil:
    """Offers the arc alone, and beside each earlier offer."""
    cdef Offer earlier[MOST_OFFERS]
    cdef int index, earlier_count = count
    cdef double capacity
    for index in range(count):
        earlier[index] = offers[index]
    count = add_offer(offers, count, arc)
    for index in range(earlier_count if arc.capacity < INFINITY else 0):
        capacity = earlier[index].capacity + arc.capacity
        count = add_offer(offers, count, Offer(
            capacity if capacity < most else INFINITY,
            earlier[index].fixed + arc.fixed,
            max(earlier[index].unit, arc.unit),
            earlier[index].arcs | arc.arcs,
        ))
    return count


cdef int add_offer(Offer* offers, int count, Offer offer) noexcept nogil:
    """Keeps the offers that no other beats. If they are too many, a wider one takes the last place."""
    cdef int index, kept = 0
    for index in range(count):
        if beats(&offers[index], &offer):
            return count
    for index in range(count):
        if not beats(&offer, &offers[index]):
            offers[kept] = offers[index]
            kept += 1
    if kept < MOST_OFFERS or offer.capacity > offers[kept - 1].capacity:
        kept = min(kept + 1, MOST_OFFERS)
        offers[kept - 1] = offer
    return kept


cdef inline bint beats(const Offer* offer, const Offer* other) noexcept nogil:
    return offer.capacity >= other.capacity and offer.fixed <= other.fixed and offer.unit <= other.unit


cdef int lower_envelope(const Offer* offers, int count, Offer* pieces) noexcept nogil:
    cdef int made = 0, best = cheapest_beyond(offers, count, 0), index, overtaker
    cdef double load = 0, crossing, end
    while best >= 0 and made < 3 * count - 1:
        end, overtaker = offers[best].capacity, -1
        for index in range(count):
            if offers[index].unit < offers[best].unit:
                crossing = (offers[index].fixed - offers[best].fixed) / (offers[best].unit - offers[index].unit)
                crossing = max(crossing, load)
                if crossing < min(end, offers[index].capacity):
                    end, overtaker = crossing, index
        if end > load:
            pieces[made] = offers[best]
            pieces[made].capacity = load = end
            made += 1
        best = overtaker if overtaker >= 0 else cheapest_beyond(offers, count, load)
    if load < INFINITY:
        pieces[made] = Offer(INFINITY, pieces[made - 1].fixed, pieces[made - 1].unit, 0)
        made += 1
    return made


cdef int cheapest_beyond(const Offer* offers, int count, double load) noexcept nogil:
    cdef int index, best = -1
    cdef double least = INFINITY
    for index in range(count):
        if offers[index].capacity > load and offers[index].fixed + offers[index].unit * load < least:
            best, least = index, offers[index].fixed + offers[index].unit * load
    return best
