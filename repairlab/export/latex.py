"""A table that pdflatex sets with no package loaded, and in which users' text stays text."""

import re
import textwrap
import unicodedata

from pylatexenc.latexencode import UnicodeToLatexEncoder

from .._support.language import Digits
from ..errors import warn
from .tables import Page

_LINE = 68  # about this many characters fit across an article's page
_SIZES = {"": 1.0, r"\small": 1.08, r"\footnotesize": 1.18, r"\scriptsize": 1.3}
_SHRINK = r"\providecommand{\resizebox}[3]{#3}\resizebox{\linewidth}{!}"
_EXPONENT = re.compile(r"(?<=[\d)])e\+?(-?)0*(\d+)")
_OWN = {  # what pylatexenc leaves as it is, or sets with a package or an extra font
    **{char: f"{{{char}}}" for char in "[]*"},  # or the \\ that ends a row would read them
    '"': r"{\ttfamily\char34}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "\N{NARROW NO-BREAK SPACE}": r"\,",
    "×": r"$\times$",
    "√": r"$\surd$",
}
_ENCODER = UnicodeToLatexEncoder(
    replacement_latex_protection="braces-after-macro", unknown_char_warning=False
)
# The rest of pylatexenc's table needs packages.
_PLAIN_LATEX = re.compile(
    "[ -~\u00a0-ňŊ-žΑ-ω\u2002-‐‒-‴‹›⁰-ₜ₡₤₦₩₫€₱℃℉ℓ№™←-↙⇐-⇕∀∂∃∆∇∈∉∏∑−∓∕∗∘∙∝∞∠∧-∫∼≃≅≈≠≡≤≥≪≫]"
)
# As accents, these also serve the letters that pylatexenc lacks (ș) or mistakes (ű).
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328",
        "`'^~=u.\"rHvdcck",
        strict=True,
    )
)
_NEEDS_T1 = re.compile(r"(?<!\\)\\(k|DH|dh|DJ|dj|NG|ng|TH|th|guil[a-z]+|quote[a-z]+base)\{")


def latex(page: Page) -> str:
    """Long text wraps, and a wide table shrinks. The notes follow it."""
    columns, right = page.columns, page.right
    widths, headings = [], []
    for heading, *cells in columns:
        longest = (len(x) + 3 * bool(_EXPONENT.search(x)) for x in (*cells, *heading.split()))
        width = max(longest, default=1)
        headings.append(textwrap.wrap(heading, max(width, 10), break_long_words=False) or [""])
        widths.append(max(width, *map(len, headings[-1])))
    prose = [not flush and width > 24 for flush, width in zip(right, widths, strict=True)]
    wanted = sum(width for width, wraps in zip(widths, prose, strict=True) if wraps)
    fixed = sum(widths) - wanted + 2 * len(widths)
    needed = fixed + 24 * sum(prose)
    size = next((name for name, gain in _SIZES.items() if needed <= _LINE * gain), r"\scriptsize")
    line = _LINE * _SIZES[size]
    room = max(line - fixed, 20 * sum(prose))
    kinds, titles = [], []
    for width, words, flush, wraps in zip(widths, headings, right, prose, strict=True):
        side = "r" if flush else "l"
        share = (room / sum(prose) + room * width / wanted) / (2 * line) if wraps else 0
        kinds.append(rf"p{{{share:.2f}\linewidth}}" if wraps and wanted > room else side)
        stacked = r"\\".join(map(escape, words))
        stack = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
        titles.append(stack if len(words) > 1 else stacked)
    body = [[_number(x) if isinstance(x, Digits) else escape(x) for x in xs[1:]] for xs in columns]
    ragged = [r"\raggedright " if kind.startswith("p") else "" for kind in kinds]
    head, *rows = (
        " & ".join(map(str.__add__, ragged, row)) + r" \tabularnewline"
        for row in (titles, *zip(*body, strict=True))
    )
    rules = "".join(rf"\providecommand{{\{at}rule}}{{\hline}}" for at in ("top", "mid", "bottom"))
    shrink = _SHRINK if needed > line else ""
    notes = [rf"\par\smallskip\noindent{{\footnotesize {escape(x)}\par}}%" for x in page.notes]
    # LaTeX's first font encoding lacks ę and a few more; this one comes with it too.
    font = r"\fontencoding{T1}\selectfont" * any(map(_NEEDS_T1.search, (head, *rows, *notes)))
    lines = [
        "% Needs no package, and makes use of booktabs and graphicx if they are loaded.",
        rf"{{{rules}{font}{size}\setlength{{\tabcolsep}}{{0.5em}}{shrink}{{%",
        rf"\begin{{tabular}}{{{''.join(kinds)}}}",
        *(r"\toprule", head, r"\midrule", *rows, r"\bottomrule"),
        *([r"\end{tabular}}%", *notes, "}%"] if notes else [r"\end{tabular}}}%"]),
    ]
    return "\n".join(lines) + "\n"


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return "".join("-{}" if part == "-" and "--" in text else _character(part) for part in text)


def _number(text: str) -> str:
    """A number with a true minus sign, and its exponent as a power of ten."""
    text = escape(re.sub(r"^(\(?)-", r"\1−", re.sub(r"\binf\b", "∞", text)))
    return _EXPONENT.sub(r"$\\times10^{\1\2}$", text)


def _character(char: str) -> str:
    if char in _OWN:
        return _OWN[char]
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and accents and all(accent in _ACCENTS for accent in accents):
        for accent in accents:
            letter = f"\\{_ACCENTS[accent]}{{{letter}}}"
        return letter
    if _PLAIN_LATEX.match(char) and (known := _ENCODER.unicode_to_latex(char)).isascii():
        return re.sub(r"\\ensuremath\{(.*)\}", r"$\1$", known)
    code = f"U+{ord(char):04X}"
    warn(
        f"pdflatex cannot set {char!r}, so the LaTeX table shows [{code}]; "
        "the CSV and Markdown tables keep it."
    )
    return f"{{[}}{code}{{]}}"
