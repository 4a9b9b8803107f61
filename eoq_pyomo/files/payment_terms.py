"""Reads a supplier's payment terms, such as "2/10 net 30"."""

from __future__ import annotations

import re
from typing import NamedTuple

_TERMS = re.compile(
    r"(?:(?P<percent>\d{1,2}(?:[.,]\d{1,2})?) ?(?:% ?/?|/) ?(?P<early>\d{1,3})(?: ?days)?[ ,;/]*)?"
    r"(?:net|n) ?[/-]? ?(?P<net>\d{1,3})(?: ?(?:days|d))?"
)
_AT_ONCE = re.compile(
    r"cod|prepaid|c\.o\.d\.?|cash(?: on delivery)?|(?:due )?(?:up)?on (?:receipt|delivery)"
)
_NET_LAST = re.compile(r"(\d+) ?(?:days|d)? net$")
_LIKE_A_DISCOUNT = re.compile(r"([1-5](?:[.,]\d)?) ?/ ?(10|14|15|20)")


class PaymentTerms(NamedTuple):
    """The days to pay in full; and a discount with the days in which to earn it, or 0."""

    net: float
    discount: float = 0.0
    early: float = 0.0


def payment_terms(text: str) -> PaymentTerms | None:
    """
    >>> payment_terms("2/10, Net 30")
    PaymentTerms(net=30.0, discount=0.02, early=10.0)
    """
    text = " ".join(text.casefold().split())
    if _AT_ONCE.fullmatch(text):
        return PaymentTerms(0.0)
    if not (found := _TERMS.fullmatch(_NET_LAST.sub(r"net \1", text))):
        return None
    discount = float((found["percent"] or "0").replace(",", ".") + "e-2")
    return PaymentTerms(float(found["net"]), discount, float(found["early"] or 0))


def doubt_about(fraction: str) -> str | None:
    """A warning for a credit period such as ``2/10``, which is read as a fraction."""
    if not (found := _LIKE_A_DISCOUNT.fullmatch(fraction.strip())):
        return None
    return (
        f"{found[0]!r} was read as a fraction, but may mean {found[1]}% off within {found[2]} "
        f"days. If so, write it in full, as in '{found[0]} net 30'."
    )
