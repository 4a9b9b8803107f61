"""The two ways of setting mathematics: as plain text, and in LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence

Row = tuple[str, str]
"""Mathematics, and a remark in words."""
Section = tuple[str, list[Row]]

_GREEK = "α alpha β beta γ gamma δ delta θ theta μ mu π pi σ sigma τ tau φ varphi"
_SIGNS = {
    "−": "-",
    "′": "'",
    "·": r"\cdot ",
    "≤": r"\le ",
    "≥": r"\ge ",
    "…": r"\dots ",
    "∈": r"\in ",
}
_SIGNS |= {letter: f"\\{name} " for letter, name in re.findall(r"(\S) (\w+)", _GREEK)}
_WIDEST_ALIGNED = 44


class Text:
    def symbol(self, name: str) -> str:
        return name

    def words(self, words: str) -> str:
        return words

    def number(self, value: float) -> str:
        return f"{value:.7g}".replace("-", "−", value < 0)

    def group(self, inner: str) -> str:
        return f"({inner})"

    def fraction(self, top: str, bottom: str) -> str | None:
        """None where a fraction is written on one line, and so needs brackets."""
        return None

    def power(self, base: str, exponent: str) -> str:
        short = {"2": "²", "3": "³"}.get(exponent)
        return base + (short or ("^" + (exponent if exponent.isalnum() else f"({exponent})")))

    def integral(self, low: str, high: str, integrand: str) -> str:
        return f"∫[{low}, {high}] {integrand} dt"

    def page(self, title: str, sections: Sequence[Section]) -> str:
        lines = [title]
        for heading, rows in sections:
            width = max((len(math) for math, _ in rows if len(math) <= _WIDEST_ALIGNED), default=0)
            lines += [
                "",
                heading,
                *(f"  {math:<{width}}   {remark}".rstrip() for math, remark in rows),
            ]
        return "\n".join(lines)


class Latex(Text):
    def symbol(self, name: str) -> str:
        if short := re.fullmatch(r"([^\W\d_])(?:_?(\d+)|_([a-zA-Z]{1,4}))?", name):
            index = short[2] or short[3]
            return short[1] + (rf"_{{\mathrm{{{index}}}}}" if index else "")
        return self.words(name)

    def words(self, words: str) -> str:
        # Within \text, MathJax prints a backslash as it is, so signs are escaped outside it.
        parts = re.split(r"([_%&#${}])", re.sub(r"[\\^~]", " ", words))
        return "".join(f"\\{p}" if k % 2 else rf"\text{{{p}}}" for k, p in enumerate(parts) if p)

    def number(self, value: float) -> str:
        return re.sub(r"e([-+])0*(\d+)", r"\\times 10^{\1\2}", f"{value:.7g}").replace("{+", "{")

    def group(self, inner: str) -> str:
        return rf"\left({inner}\right)"

    def fraction(self, top: str, bottom: str) -> str | None:
        return rf"\dfrac{{{top}}}{{{bottom}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{{{base}}}^{{{exponent}}}"

    def integral(self, low: str, high: str, integrand: str) -> str:
        return rf"\int_{{{low}}}^{{{high}}} {integrand}\,dt"

    def page(self, title: str, sections: Sequence[Section]) -> str:
        blocks = [rf"$\displaystyle {self.words(title)}$"]
        for heading, rows in sections:
            lines = [self.words(heading).replace(r"\text", r"\textbf")]
            lines += [rf"\quad {math} & {self.words(remark)}" for math, remark in rows]
            array = " \\\\[4pt]\n".join(lines)
            blocks.append(f"$\\displaystyle \\begin{{array}}{{ll}}\n{array}\n\\end{{array}}$")
        parts = re.split(r"(\\text(?:bf)?\{[^}]*\})", "\n\n".join(blocks))
        return "".join(
            p if k % 2 else p.translate(str.maketrans(_SIGNS)) for k, p in enumerate(parts)
        )
