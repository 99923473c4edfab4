# A rooted spanning tree with its nodes threaded in preorder, so that a subtree is one run of the thread.

cdef struct TreeNode:
    int parent
    int slot  # the arc to the parent
    int size  # of the subtree
    int upward  # whether that arc points at the parent


cdef struct SpanningTree:
    TreeNode* nodes
    int* following  # the thread, which is circular
    int* preceding
    int* last  # the end of the node's subtree on the thread


cdef inline void thread(SpanningTree* tree, int first, int second) noexcept nogil:
    tree.following[first] = second
    tree.preceding[second] = first


cdef inline int join_of(const SpanningTree* tree, int first, int second) noexcept nogil:
    cdef const TreeNode* nodes = tree.nodes
    while first != second:
        if nodes[first].size < nodes[second].size:
            first = nodes[first].parent
        else:
            second = nodes[second].parent
    return first


cdef inline void detach(SpanningTree* tree, int top, int join) noexcept nogil:
    """Takes the subtree of `top` off the thread. It will come back below `join`, so sizes from there up stay."""
    cdef int end = tree.last[top], before = tree.preceding[top], node = tree.nodes[top].parent
    thread(tree, before, tree.following[end])
    while node >= 0 and tree.last[node] == end:
        tree.last[node] = before
        node = tree.nodes[node].parent
    node = tree.nodes[top].parent
    while node != join:
        tree.nodes[node].size -= tree.nodes[top].size
        node = tree.nodes[node].parent


cdef inline int rethread(SpanningTree* tree, int top, int new_top) noexcept nogil:
    """Puts a detached subtree into the preorder that it has from `new_top`, and returns the last node."""
    cdef int child = new_top, child_end = tree.last[child], end = child_end
    cdef int before_child = tree.preceding[child], after_child = tree.following[child_end]
    cdef int parent, before_parent, after_parent
    while child != top:
        parent = tree.nodes[child].parent
        before_parent = tree.preceding[parent]
        thread(tree, end, parent)
        end = before_child
        if tree.last[parent] != child_end:
            child_end = tree.last[parent]
            after_parent = tree.following[child_end]
            thread(tree, end, after_child)
            end, after_child = child_end, after_parent
        child, before_child = parent, before_parent
    return end


cdef inline void rehang(
    SpanningTree* tree, int top, int new_top, int onto, int slot, bint upward, int join
) noexcept nogil:
    """Cuts off the subtree of `top`, and hangs it from `onto` by the arc `slot` at its node `new_top`."""
    cdef int total = tree.nodes[top].size, node = new_top
    cdef TreeNode old, new = TreeNode(onto, slot, total, upward)
    detach(tree, top, join)
    cdef int end = rethread(tree, top, new_top)
    while True:
        old = tree.nodes[node]
        tree.nodes[node] = new
        tree.last[node] = end
        if node == top:
            break
        new = TreeNode(node, old.slot, total - old.size, not old.upward)
        node = old.parent
    thread(tree, end, tree.following[onto])
    thread(tree, onto, new_top)
    node = onto
    while node >= 0 and tree.last[node] == onto:
        tree.last[node] = end
        node = tree.nodes[node].parent
    node = onto
    while node != join:
        tree.nodes[node].size += total
        node = tree.nodes[node].parent
