"""Pairing heaps (Fredman, Sedgewick, Sleator and Tarjan, 1986), ordered by key and then by `order`.

A heap is only the index of its root. Any number of heaps share one table of nodes, so a million lines cost nothing
until someone joins them. Adding takes constant time, and removing any node takes logarithmic time, amortised.
"""

from typing import cast

import numpy as np

from sojourn.simulation.kernel.jit import Index, kernel, subroutine
from sojourn.simulation.measurements import Table, record

NONE = cast(int, np.uint32(2**32 - 1))

# `before` is the previous sibling, or the parent of a first child.
NODE = record(f8="key", i8="order", u4="child sibling before", b1="linked")


@kernel
def precedes(key: float, order: int, other_key: float, other_order: int) -> bool:
    return order < other_order if key == other_key else key < other_key


@kernel
def _meld(nodes: Table, one: Index, other: Index) -> int:
    if precedes(nodes[other].key, nodes[other].order, nodes[one].key, nodes[one].order):
        one, other = other, one
    parent, child = nodes[one], nodes[other]
    child.sibling, child.before = parent.child, one
    if parent.child != NONE:
        nodes[parent.child].before = other
    parent.child = other
    return one


@kernel
def join(nodes: Table, root: Index, other: Index) -> int:
    """Adds another heap, which is not empty. Returns the new root."""
    return other if root == NONE else _meld(nodes, root, other)


@kernel
def add(nodes: Table, root: Index, item: Index, key: float, order: int) -> int:
    """Returns the new root."""
    node = nodes[item]
    node.key, node.order, node.child, node.linked = key, order, NONE, True
    return join(nodes, root, item)


@kernel
def remove(nodes: Table, root: Index, item: Index) -> int:
    """Returns the new root."""
    node = nodes[item]
    node.linked = False
    rest = node.child
    if rest != NONE and nodes[rest].sibling != NONE:
        rest = _meld_siblings(nodes, rest)
    if item == root:
        return int(rest)
    if nodes[node.before].child == item:
        nodes[node.before].child = node.sibling
    else:
        nodes[node.before].sibling = node.sibling
    if node.sibling != NONE:
        nodes[node.sibling].before = node.before
    return root if rest == NONE else _meld(nodes, root, rest)


@subroutine
def _meld_siblings(nodes: Table, first: Index) -> int:
    """Melds them in pairs from the left, and then the pairs from the right."""
    pairs = NONE
    while first != NONE:
        pair, second = first, nodes[first].sibling
        first = NONE
        if second != NONE:
            first = nodes[second].sibling
            pair = _meld(nodes, pair, second)
        nodes[pair].sibling, pairs = pairs, pair
    root, pairs = pairs, nodes[pairs].sibling
    while pairs != NONE:
        following = nodes[pairs].sibling
        root, pairs = _meld(nodes, root, pairs), following
    return root


@kernel
def tied_with(nodes: Table, rest: Index, item: Index, width: float) -> bool:
    """Whether the first of the `rest` is within `width` of an item that was just taken from before it."""
    return bool(rest != NONE and nodes[rest].key <= nodes[item].key + width)


@subroutine
def level(nodes: Table, rest: Index, item: Index, width: float) -> int:
    """Puts that item back, and gives its key to all that are tied with it, so that `order` decides among them."""
    key = nodes[item].key
    levelled = add(nodes, NONE, item, key, nodes[item].order)
    while tied_with(nodes, rest, item, width):
        first, rest = rest, remove(nodes, rest, rest)
        levelled = add(nodes, levelled, first, key, nodes[first].order)
    return join(nodes, rest, levelled)
