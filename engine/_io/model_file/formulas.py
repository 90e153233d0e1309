"""Formulas of numbers, [headings], + - * / and round brackets. They are parsed here, and never run as Python."""

import re
from collections.abc import Callable

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.types import Floats

TOKEN = re.compile(r"\s*(\[(?:[^\[\]]|\[[^\[\]]*\])*\]|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+*/()])")
OPERATORS = (
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide},
)  # the later bind more tightly
MOST_TOKENS = 200


class Formula:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, end = text, [], 0
        while found := TOKEN.match(text, end):
            self.tokens.append(found[1])
            end = found.end()
        if text[end:].strip():
            raise self._error(f"has {text[end:].strip()[:20]!r}; a heading stands in square brackets")
        if len(self.tokens) > MOST_TOKENS:
            raise self._error(f"has over {MOST_TOKENS} parts")
        self.headings = list(dict.fromkeys(each[1:-1] for each in self.tokens if each[0] == "["))
        self.evaluate(lambda _: np.ones(1))

    def evaluate(self, column: Callable[[str], Floats]) -> Floats:
        """`column` gives the numbers under a heading. An empty cell is NaN, and so is whatever is made of it."""
        self._left, self._column = ["", *reversed(self.tokens)], column
        with np.errstate(all="ignore"):
            values = self._terms(0)
        if self._left != [""]:
            raise self._error(f"has {self._left[-1]!r} out of place")
        return values

    def _terms(self, level: int) -> Floats:
        if level == len(OPERATORS):
            return self._factor()
        values = self._terms(level + 1)
        while self._left[-1] in OPERATORS[level]:
            operator = OPERATORS[level][self._left.pop()]
            other = self._terms(level + 1)
            is_by_zero = (
                (other == 0) & (values == 0) & (operator is np.divide)
            )  # it must not pass for an empty cell
            values = np.where(is_by_zero, np.inf, operator(values, other))
        return values

    def _factor(self) -> Floats:
        token = self._left.pop()
        if token in ("+", "-"):
            return self._factor() if token == "+" else 0 - self._factor()
        if token == "(":
            values = self._terms(0)
            if self._left.pop() != ")":
                raise self._error("has a bracket that is not closed")
            return values
        if not token or token in ")*/":
            raise self._error(f"has {token!r} out of place" if token else "ends too early")
        return self._column(token[1:-1]) if token[0] == "[" else np.array([float(token)])

    def _error(self, cause: str) -> InputError:
        return InputError(f"the formula {self.text[:200]!r} {cause}")
