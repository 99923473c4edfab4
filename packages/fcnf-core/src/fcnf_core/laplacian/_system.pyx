"""A weighted graph Laplacian as a list of edges: its assembly, its components, and conjugate gradients on it."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from fcnf_core._memory cimport Arena

import numpy as np


cdef class Preconditioner:
    """Roughly solves the system with one node of each component held at zero."""

    cdef int apply(self, const double* residual, double* smoothed) except -1 nogil:
        with gil:
            raise NotImplementedError


@cython.final
cdef class Callback(Preconditioner):
    """A preconditioner that is a Python function from a residual to a potential."""

    cdef object function, argument
    cdef double[::1] buffer

    def __init__(self, function, int nodes, long long cost):
        self.function, self.argument, self.cost = function, np.empty(nodes), cost
        self.buffer = self.argument

    cdef int apply(self, const double* residual, double* smoothed) except -1 nogil:
        cdef Py_ssize_t node
        for node in range(self.buffer.shape[0]):
            self.buffer[node] = residual[node]
        with gil:
            self.argument[:] = self.function(self.argument)
        for node in range(self.buffer.shape[0]):
            smoothed[node] = self.buffer[node]
        return 0


@cython.final
cdef class System:
    def __init__(self, int nodes, const int[::1] tail, const int[::1] head):
        cdef Arena arena = Arena()
        self.arena, self.nodes, self.tail, self.head = arena, nodes, tail, head
        self.edges = <Edge*>arena.take(tail.shape[0], sizeof(Edge))
        self.component, self.size = arena.ints(nodes), arena.ints(nodes)
        self.total = arena.doubles(nodes)
        self.solution = arena.doubles(nodes)
        self.residual = arena.doubles(nodes)
        self.smoothed = arena.doubles(nodes)
        self.direction = arena.doubles(nodes)
        self.image = arena.doubles(nodes)

    def assemble(self, const double[::1] conductance):
        """Keeps the arcs that conduct, and finds the components that they form."""
        cdef int arc, count = 0
        with nogil:
            for arc in range(conductance.shape[0]):
                self.edges[count] = Edge(self.tail[arc], self.head[arc], conductance[arc])
                count += (conductance[arc] > 0) & (self.tail[arc] != self.head[arc])
            self.count = count
            self.label_components()

    def bridge(self, const double[::1] conductance, double factor):
        """Adds the arcs that join different components, at this multiple of their conductances."""
        cdef int arc
        with nogil:
            for arc in range(conductance.shape[0]):
                if self.component[self.tail[arc]] != self.component[self.head[arc]] and conductance[arc] > 0:
                    self.edges[self.count] = Edge(self.tail[arc], self.head[arc], factor * conductance[arc])
                    self.count += 1
            self.label_components()

    def imbalance(self, const double[::1] demand):
        """Returns the largest absolute sum of the demand over one component."""
        cdef int node
        cdef double largest = 0
        self.sum_components(&demand[0])
        for node in range(self.nodes):
            largest = max(largest, fabs(self.total[node]))
        return largest

    def write_edges(self, int[::1] tail, int[::1] head, double[::1] conductance):
        cdef int index
        for index in range(self.count):
            tail[index], head[index] = self.edges[index].tail, self.edges[index].head
            conductance[index] = self.edges[index].conductance

    def write_components(self, int[::1] component):
        cdef int node
        for node in range(self.nodes):
            component[node] = self.component[node]

    def begin(self, const double[::1] demand):
        """Starts from zero, with the part of the demand that sums to zero on each component."""
        cdef int node
        self.centre(&demand[0], self.residual)
        self.error, self.iterations, self.alignment = 0, 0, INFINITY
        for node in range(self.nodes):
            self.solution[node] = self.direction[node] = 0
            self.error = max(self.error, fabs(self.residual[node]))

    def advance(self, Preconditioner preconditioner, double tolerance, int iterations, long long steps):
        """Iterates for about this many steps. Returns whether there is no more to do, and the steps taken."""
        cdef long long taken = 0
        cdef bint moving = True
        with nogil:
            while moving and self.error > tolerance and self.iterations < iterations and taken < steps:
                preconditioner.apply(self.residual, self.smoothed)
                moving = self.step()
                taken += preconditioner.cost + self.count + 3 * self.nodes
        return not moving or taken < steps, taken

    def write_solution(self, double[::1] potential):
        self.centre(self.solution, &potential[0])

    cdef void label_components(self) noexcept nogil:
        cdef int node, index, first, second
        cdef int* parent = self.component
        for node in range(self.nodes):
            parent[node], self.size[node] = node, 0
        self.components = self.nodes
        for index in range(self.count):
            first, second = parent[self.edges[index].tail], parent[self.edges[index].head]
            if first != second:
                first, second = find(parent, self.edges[index].tail), find(parent, self.edges[index].head)
                parent[max(first, second)] = min(first, second)
                self.components -= first != second
        for node in range(self.nodes):
            parent[node] = parent[parent[node]]  # a parent is a lower node, so it is already final
            self.size[parent[node]] += 1

    cdef void sum_components(self, const double* values) noexcept nogil:
        cdef int node
        memset(self.total, 0, self.nodes * sizeof(double))
        for node in range(self.nodes):
            self.total[self.component[node]] += values[node]

    cdef void centre(self, const double* values, double* centred) noexcept nogil:
        cdef int node
        self.sum_components(values)
        for node in range(self.nodes):
            centred[node] = values[node] - self.total[self.component[node]] / self.size[self.component[node]]

    cdef double multiply(self) noexcept nogil:
        """Applies the Laplacian to the direction, and returns its energy.

        Taking differences edge by edge keeps the digits that a row sum would cancel when conductances differ widely.
        """
        cdef int index
        cdef double energy = 0, drop, current
        cdef const double* direction = self.direction
        cdef double* image = self.image
        cdef Edge edge
        memset(image, 0, self.nodes * sizeof(double))
        for index in range(self.count):
            edge = self.edges[index]
            drop = direction[edge.head] - direction[edge.tail]
            current = edge.conductance * drop
            image[edge.head] += current
            image[edge.tail] -= current
            energy += current * drop
        return energy

    cdef bint step(self) noexcept nogil:
        """Takes one step along the smoothed residual. Returns False if rounding error has left no way forward."""
        cdef int node
        cdef double alignment = 0, error = 0
        for node in range(self.nodes):
            alignment += self.residual[node] * self.smoothed[node]
        cdef double memory = alignment / self.alignment
        for node in range(self.nodes):
            self.direction[node] = self.smoothed[node] + memory * self.direction[node]
        cdef double length = alignment / self.multiply()
        if not 0 < length < INFINITY:
            return False
        for node in range(self.nodes):
            self.solution[node] += length * self.direction[node]
            self.residual[node] -= length * self.image[node]
            error = max(error, fabs(self.residual[node]))
        self.alignment, self.error = alignment, error
        self.iterations += 1
        return True
