"""Number the products, periods and sites that rows name."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...._model.plan.problem import EVERY
from ...._runtime.types import Array, Label
from ..names import FAILED_CELLS, distinct
from ..sheet import Sheet, as_text
from ..values import refuse


class Names:
    """In the order of their first appearance. The number 7 and the text "7" are one name."""

    def __init__(self, what: str, labels: Iterable[Label] = (), is_closed: bool = False) -> None:
        self.what, self.labels, self.is_closed = what, list(labels), is_closed
        self.numbers = {as_text(label): number for number, label in enumerate(self.labels)}

    def of(self, sheet: Sheet, role: str, is_needed: bool = False) -> Array:
        """By row: the number of its name, or `EVERY` for none."""
        if role not in sheet.roles:
            return np.full(len(sheet), EVERY)
        (codes,), names = distinct(sheet, [role], sheet.is_text)
        numbers = np.empty(len(names), np.int64)
        for code, name in enumerate(names):
            text = as_text(name)
            if text and text not in self.numbers:
                cause = f"the {sheet.name(role)} is {text}, a spreadsheet's error and no name"
                if text in FAILED_CELLS:
                    raise sheet.error(cause, np.argmax(codes == code))
                if self.is_closed:
                    raise sheet.error(f"there is no {self.what} {text}", np.argmax(codes == code))
                self.numbers[text] = len(self.labels)
                self.labels.append(name)
            numbers[code] = self.numbers[text] if text else EVERY
        by_row: Array = numbers[codes]
        refuse(sheet, (by_row == EVERY) & is_needed, f"the {sheet.name(role)} is missing")
        return by_row


class Keyed(NamedTuple):
    """A table, and what each of its rows is about. A row has a site, or two ends, or neither."""

    sheet: Sheet
    kind: str
    product: Array
    period: Array
    site: Array
    tail: Array
    head: Array

    @classmethod
    def of(cls, sheet: Sheet, kind: str, products: Names, periods: Names, sites: Names) -> "Keyed":
        product, period = (
            products.of(sheet, "product", kind in ("products", "recipes")),
            periods.of(sheet, "period"),
        )
        site = sites.of(sheet, "node", kind == "nodes")
        tail, head = (sites.of(sheet, end, kind in ("arcs", "matrix")) for end in ("tail", "head"))
        refuse(sheet, (tail == EVERY) != (head == EVERY), "a lane needs both of its ends")
        refuse(
            sheet,
            (site == EVERY) & (tail == EVERY) & (kind == "periods"),
            "the row names no site and no lane",
        )
        return cls(sheet, kind, product, period, np.where(tail == EVERY, site, EVERY), tail, head)

    @property
    def ends(self) -> Array:
        """One number for both."""
        return np.where(self.tail == EVERY, EVERY, self.tail << 32 | self.head)
