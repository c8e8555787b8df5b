"""Reading a pickle of plain values without unpickling it, so that a user's file can run no code."""

import pickletools
from typing import Any

_INTEGERS = ("INT", "BININT", "BININT1", "BININT2")
_GATHERING = ("LIST", "TUPLE", "APPENDS", "APPEND", "TUPLE1", "TUPLE2", "TUPLE3")
_ITEM_COUNTS = {"APPEND": 1, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}  # the others gather all items since the last mark
_FRAMING = ("PROTO", "FRAME", "STOP")


def plain_values(pickled: bytes) -> Any:
    """Parse lists and tuples of text and whole numbers from a pickle. Nothing is imported or called.

    Examples
    --------
    >>> import pickle
    >>> plain_values(pickle.dumps([("knee", "x"), 3]))
    [('knee', 'x'), 3]
    """
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}
    for opcode, argument, _ in pickletools.genops(pickled):
        name = opcode.name
        if "UNICODE" in name or "STRING" in name or name in _INTEGERS:
            stack.append(argument)
        elif name == "MARK":
            marks.append(len(stack))
        elif name in _GATHERING:
            _gather(name, stack, marks)
        elif name == "EMPTY_LIST":
            stack.append([])
        elif name.endswith("PUT") or name == "MEMOIZE":
            key = len(memo) if argument is None else argument
            memo[key] = stack[-1]
        elif name.endswith("GET"):
            stack.append(memo[argument])
        elif name not in _FRAMING:
            raise ValueError(f"{name} is not a plain value")
    return stack[-1]


def _gather(opcode: str, stack: list[Any], marks: list[int]) -> None:
    """Move items from the top of the stack into a new list or tuple, or to the end of the list below them."""
    start = -_ITEM_COUNTS[opcode] if opcode in _ITEM_COUNTS else marks.pop()
    items = stack[start:]
    del stack[start:]
    if opcode.startswith("APPEND"):
        stack[-1].extend(items)
    elif opcode == "LIST":
        stack.append(items)
    else:
        stack.append(tuple(items))
