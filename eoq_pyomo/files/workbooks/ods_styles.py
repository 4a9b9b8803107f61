"""What the styles of an ods workbook say: how numbers look, and which sheets are hidden."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from eoq_pyomo.files.workbooks.number_formats import Look, look_of_texts

_NUMBER_STYLES = ("number-style", "currency-style", "percentage-style")


def attribute(element: Element, name: str) -> str:
    """The attribute of this name, in any namespace."""
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")


def hidden_styles(styles: list[Element]) -> set[str]:
    return {
        attribute(style, "name")
        for style in styles
        for properties in style.iterfind("{*}table-properties")
        if attribute(properties, "display") == "false"
    }


def cell_looks(styles: list[Element]) -> dict[str, Look]:
    """The look of each cell style that has one, itself or from a parent."""
    formats = {attribute(s, "name"): s for s in styles if _kind(s) in _NUMBER_STYLES}
    cells = {attribute(s, "name"): s for s in styles if attribute(s, "family") == "table-cell"}
    looks = {}
    for name, style in cells.items():
        for _ in cells:
            parent = attribute(style, "parent-style-name")
            if attribute(style, "data-style-name") or parent not in cells:
                break
            style = cells[parent]
        form = formats.get(attribute(style, "data-style-name"))
        if form is not None and (look := _look(_for_positive(form, formats))):
            looks[name] = look
    return looks


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _for_positive(form: Element, formats: dict[str, Element]) -> Element:
    """A format with several sections is its last one, and points to the others."""
    first = form.find("{*}map")
    return form if first is None else formats.get(attribute(first, "apply-style-name"), form)


def _look(form: Element) -> Look | None:
    texts = [part.text or "" for part in form if _kind(part) in ("text", "currency-symbol")]
    as_percent = _kind(form) == "percentage-style"
    if as_percent:
        texts = [text.replace("%", " ") for text in texts]
    number = form.find("{*}number")
    if number is not None and not texts and not as_percent:
        digits = int(attribute(number, "min-integer-digits") or 0)
        plain = attribute(number, "decimal-places") in ("", "0") and not len(number)
        if digits > 1 and plain and attribute(number, "grouping") != "true":
            return Look(digits=digits)
    return look_of_texts(texts, as_percent)
