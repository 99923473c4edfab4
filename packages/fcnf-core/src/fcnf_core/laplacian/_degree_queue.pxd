# Nodes in buckets by degree, for taking one of least degree. A node moves down as soon as its degree falls, but up
# only when it comes to the front, which saves most of the moves.

cdef struct QueuedNode:
    int degree
    int bucket
    int before
    int after


cdef struct DegreeQueue:
    QueuedNode* nodes
    int* first  # of each bucket
    int highest  # the last bucket, which also takes every larger degree
    int lowest  # no bucket before this one holds a node


cdef inline void enqueue(DegreeQueue* queue, int node) noexcept nogil:
    cdef int bucket = min(queue.nodes[node].degree, queue.highest), after = queue.first[bucket]
    queue.nodes[node] = QueuedNode(queue.nodes[node].degree, bucket, -1, after)
    if after >= 0:
        queue.nodes[after].before = node
    queue.first[bucket] = node
    queue.lowest = min(queue.lowest, bucket)


cdef inline void unlink(DegreeQueue* queue, int node) noexcept nogil:
    cdef QueuedNode entry = queue.nodes[node]
    if entry.before >= 0:
        queue.nodes[entry.before].after = entry.after
    else:
        queue.first[entry.bucket] = entry.after
    if entry.after >= 0:
        queue.nodes[entry.after].before = entry.before


cdef inline void note_degree(DegreeQueue* queue, int node) noexcept nogil:
    if queue.nodes[node].degree < queue.nodes[node].bucket:
        unlink(queue, node)
        enqueue(queue, node)


cdef inline int take_least(DegreeQueue* queue) noexcept nogil:
    """Removes and returns a node of least degree. The queue must not be empty."""
    cdef int node
    while True:
        while queue.first[queue.lowest] < 0:
            queue.lowest += 1
        node = queue.first[queue.lowest]
        unlink(queue, node)
        if min(queue.nodes[node].degree, queue.highest) <= queue.lowest:
            return node
        enqueue(queue, node)
