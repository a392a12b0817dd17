"""Unicode and LaTeX as one plain notation, in which each character knows where it was typed."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from epimodels.language import InputError, Message, message
from epimodels.model.notation import _GREEK

GREEK = _GREEK
LETTER = f"[A-Za-z{''.join(GREEK.values())}]"
WORD = f"{LETTER}[A-Za-z0-9_{''.join(GREEK.values())}]*"
# Ends a name where no space does, as the brace does in S_{h}I.
BREAK = "\x1f"
GAP = f"[ {BREAK}]{{0,3}}"
# So many characters are quoted on each side of a mistake.
_CONTEXT = 14
# In characters, at the start of a table's row.
_LONGEST_SYMBOL = 16

_LOOKALIKES = {
    "-": "−–—‐‑‒", "*": "·⋅∙•×∗", "/": "÷⁄∕", "'": "′’‘´ʹʼ", "=": "≡≈≔", "d": "∂", "\n": "\r\v\f\u2028\u2029",
    " ": "`&~⎧⎨⎩⎪〖〗\t\u200b\u2060\u2061\u2062\ufeff" + BREAK,
    "β": "ß", "γ": "ɣ", "ε": "ɛ∈", "σ": "ς", "Δ": "∆", "Λ": "∧ᴧɅ", "Π": "∏", "φ": "ɸ∅", "α": "ɑ∝",
}  # fmt: skip
_PLAIN = {typed: plain for plain, all_typed in _LOOKALIKES.items() for typed in all_typed}
_PLAIN |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo", strict=True))
# Word's PDFs keep the Symbol font's own codes.
_PLAIN |= {
    chr(0xF000 + ord(code)): plain
    for code, plain in zip(
        "abgdezhqiklmnxprstufjcywGDQLXPSFYW+-=()[]/\xb4\xd7\xa2 ",
        "αβγδεζηθικλμνξπρστυφφχψωΓΔΘΛΞΠΣΦΨΩ+-=()[]/**' ",
        strict=True,
    )
}
_LOW, _HIGH = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓᵦᵧᵨᵩ", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉʰⁱᵏᵐⁿᵖʳᵗˣᵅᵝᵞᵟᶿ"
_COMMANDS = GREEK | {f"var{name}": letter for name, letter in GREEK.items()}
_COMMANDS |= {name: f"{BREAK}{name} " for name in ("sin", "cos", "exp", "ln", "log", "min", "max", "sqrt")}
_COMMANDS |= dict.fromkeys(("cdot", "times", "ast"), "*") | dict.fromkeys(("equiv", "approx"), "=")
_COMMANDS |= dict.fromkeys(("dfrac", "tfrac", "cfrac"), r"\frac") | {"wedge": "Λ", "ell": "l"}
_COMMANDS |= {"div": "/", "prime": "'", "partial": "d", "lbrack": "[", "rbrack": "]", "newline": "\n"}
_COMMANDS |= dict.fromkeys(("quad", "qquad", "displaystyle", "textstyle", "nonumber", "notag", "rm"), " ")
# Letters with two shapes, which a paper may use as two symbols: LaTeX's name for each, and its characters.
_SHAPES = (
    {"phi": "ϕ𝜙ɸ∅", "varphi": "φ𝜑"}, {"varepsilon": "ε𝜀ɛ", "epsilon": "ϵ𝜖∈"},
    {"theta": "θ𝜃", "vartheta": "ϑ𝜗"}, {"rho": "ρ𝜌", "varrho": "ϱ𝜚"}, {"sigma": "σ𝜎", "varsigma": "ς𝜍"},
    {"pi": "π𝜋", "varpi": "ϖ𝜛"}, {"kappa": "κ𝜅", "varkappa": "ϰ𝜘"},
)  # fmt: skip
_SHAPE = {name: rf"\\{name}(?![A-Za-z])|[{typed}]" for pair in _SHAPES for name, typed in pair.items()}
# Follows a second shape, until it becomes the subscript b.
_SECOND = "ǂ"
_FONT = r"\\(?:math(?:rm|it|bf|sf|cal)|text(?:rm|it|bf|normal)?|mbox|operatorname|boldsymbol|bm)"


@dataclass(frozen=True)
class Text:
    """`spans` holds the start and end in `typed` of each of the `characters`."""

    typed: str
    characters: str
    spans: tuple[tuple[int, int], ...]

    def __getitem__(self, part: slice) -> "Text":
        return Text(self.typed, self.characters[part], self.spans[part])

    @property
    def span(self) -> tuple[int, int]:
        return (self.spans[0][0], self.spans[-1][1]) if self.spans else (0, 0)

    def sub(self, pattern: str, new: str | Callable[[re.Match[str]], str]) -> "Text":
        characters: list[str] = []
        spans: list[tuple[int, int]] = []
        done = 0
        for found in re.finditer(pattern, self.characters):
            start, end = found.span()
            put = found.expand(new) if isinstance(new, str) else new(found)
            if put != found[0]:
                characters += self.characters[done:start], put
                spans += *self.spans[done:start], *[self[start:end].span] * len(put)
                done = end
        rest = self[done:]
        return Text(self.typed, "".join(characters) + rest.characters, (*spans, *rest.spans))

    def strip(self, marks: str = "") -> "Text":
        marks += f" \n{BREAK}"
        start = len(self.characters) - len(self.characters.lstrip(f" \n{BREAK}"))
        return self[start : len(self.characters.rstrip(marks))]

    @property
    def line(self) -> int:
        return self.typed.count("\n", 0, self.span[0]) + 1

    def error(self, problem: Message) -> InputError:
        """It points at this text's first character."""
        start = self.span[0]
        before, after = self.typed[:start].rpartition("\n")[2], self.typed[start:].partition("\n")[0]
        return InputError(
            message(
                "Line {line:d}, character {column:d} (“{excerpt}”): {problem}",
                line=self.line,
                column=len(before) + 1,
                excerpt=f"{before[-_CONTEXT:]}▸{after[:_CONTEXT]}".strip(),
                problem=problem,
            )
        )


def is_latex(typed: str) -> bool:
    return bool(re.search(r"\\[A-Za-z]{2}", typed))


def upright_words(typed: str) -> list[str]:
    """Those that LaTeX sets as words, such as \\mathit{rec}."""
    return re.findall(_FONT + r" *\{([A-Za-z][a-z]{1,39})\}", typed)


def _plain(characters: str) -> str:
    """Mathematical italics, ϵ and the like are letters in another font."""
    folded = "".join(_PLAIN.get(c) or unicodedata.normalize("NFKC", c) for c in characters)
    return "".join(_PLAIN.get(c, c) for c in unicodedata.normalize("NFD", folded))


def _unicode(text: Text) -> Text:
    text = text.sub(r"(?<!\d)(\d{0,3})([¼½¾⅓⅔])", lambda found: f"({found[1] or 0} + {_plain(found[2])})")
    text = text.sub(r"\r\n", "\n").sub(r"(?m)^ *•", " ").sub("√", f"{BREAK}sqrt ")
    text = text.sub(f"[{_LOW}]+", lambda found: f"_{{{_plain(found[0])}}}")
    text = text.sub(f"[{_HIGH}]+", lambda found: f"^{{{_plain(found[0])}}}")
    return text.sub(r"[^\n -%'-_a-}]", lambda found: found[0] if found[0] == BREAK else _plain(found[0]))


def _latex(text: Text) -> Text:
    text = text.sub(r"\\\\\*?(\[[^\]\n]{0,12}\])?", "\n").sub(r"\\[\[\]]|\$\$", "\n")
    text = text.sub(r"\\left *\\\{(?=\s*\\begin)|\\(left|right) *\.", " ")
    text = text.sub(r"\\begin *\{(array|alignat\*?|alignedat)\} *\{[^{}]{0,20}\}", "\n")
    text = text.sub(r"\\(begin|end) *\{[A-Za-z*]{1,20}\}", "\n")
    text = text.sub(r"\\(label|tag\*?|[hv]space\*?|[hv]?phantom) *\{[^{}]{0,80}\}", " ")
    text = text.sub(r"\\(left|right|[bB]igg?[lr]?)(?![A-Za-z])", "")
    text = text.sub(r"(?<=\d)\\,(?=\d{3}(?!\d))", "").sub(r"\\[,;:! ()]|\$", " ")
    text = text.sub(r"\\\{", "(").sub(r"\\\}", ")").sub(r"\\%", "%").sub(r"\{,\}", ",").sub(r"\{\}", " ")
    text = text.sub(r"\{\\rm ([A-Za-z]{1,20})\}", r"\\mathrm{\1}")
    text = text.sub(r"\\([A-Za-z]+)", lambda found: _COMMANDS.get(found[1], found[0]))
    return text.sub(_FONT + r" *\{([^{}]{0,60})\}", rf"{BREAK}\1{BREAK}").sub(_FONT, " ")


def _subscripts(text: Text, latex: bool) -> Text:
    def closed(found: re.Match[str]) -> str:
        return "_" + re.sub(f"[ ,{BREAK}]", "", found[1]) + BREAK

    inside = rf"((?:{LETTER}|[\d ,{BREAK}]){{1,40}})"
    text = text.sub(f"{BREAK} ?_", "_").sub(r"(?<=[\w}]) _", "_").sub("_ ", "_")
    if latex:
        # In TeX, S_hI and x^py take one character.
        text = text.sub(rf"_({LETTER}|\d+)", closed).sub(rf"\^ ?({LETTER})", r"^{\1}")
        text = text.sub(rf"\\frac ?({LETTER}|\d)", r"\\frac{\1}")
        text = text.sub(rf"(\\frac ?\{{[^{{}}]{{1,60}}\}}) ?({LETTER}|\d)", r"\1{\2}")
    text = text.sub(rf"_\{{{inside}\}}", closed).sub(rf"_\({inside}\)", closed)
    return text.sub(rf"_{BREAK}({WORD}){BREAK}", closed)


def _derivatives(text: Text) -> Text:
    """Each way to write one becomes S'."""
    gap = rf"[\s{BREAK}]{{0,4}}"
    of_time = rf"(?:{gap}\({gap}t{gap}\))?{gap}"
    name, dt = f"{gap}({WORD}){of_time}", rf"{gap}d{gap}t{gap}"
    text = text.sub(r"\^ ?(\{ ?' ?\}|')", "'").sub(rf"(?<![}}^_a-z])\{{({WORD}){BREAK}?\}}(?=['_])", r"\1")
    text = text.sub(rf"\\dot{gap}(?:\{{{gap}({WORD}){gap}\}}|({LETTER}))", r"\1\2'")
    text = text.sub(" ?\u0307", "'").sub(rf"'(_?[^\W_]{{1,20}}){BREAK}?(?={of_time}=)", r"\1'")
    for form in (
        rf"\{{\\frac{gap}\{{{gap}d{name}\}}{gap}\{{{dt}\}}\}}",
        rf"\\frac{gap}\{{{gap}d{name}\}}{gap}\{{{dt}\}}",
        rf"\\frac{gap}\{{{gap}d{gap}\}}{gap}\{{{dt}\}}{gap}[(\[]?{name}[)\]]?",
        rf"(?<!\w)d{gap}/{dt}[(\[]?{name}[)\]]?",
        rf"\({gap}d{name}\){gap}/{gap}\(?{dt}\)?",
        # A PDF's fraction is copied without its bar.
        rf"(?<!\w)d[ {BREAK}]{{0,2}}({WORD}){of_time}/?{gap}\(?{dt}\)?",
    ):
        text = text.sub(f"{form}(?={of_time}=)", r" \1'")
    return text


def _table_rows(text: Text) -> Text:
    """A row of symbol, description and value, with tabs between, becomes symbol = value."""

    def joined(found: re.Match[str]) -> str:
        line = found.string[: found.start()].rpartition("\n")[2]
        return " = " if len(line) <= _LONGEST_SYMBOL and not re.search(r"[=\t]|[-+−] *$", line) else found[0]

    return text.sub(r"(?<=\S) ?(?:\t[^\t\n=\d][^\t\n=]{0,120})?\t(?=\d[^\n=]{0,120}(?:\n|\Z))", joined)


def twin_letters(typed: str) -> dict[tuple[str, str], int]:
    """The letters that appear in both their shapes, each with the line of the later one."""
    found = {(a, b): [re.search(_SHAPE[name], typed) for name in (a, b)] for a, b in _SHAPES}
    return {
        pair: typed.count("\n", 0, max(first.start(), second.start())) + 1
        for pair, (first, second) in found.items()
        if first and second
    }


def plain_text(typed: str, apart: Iterable[tuple[str, str]] = ()) -> Text:
    """Of the twin letters that are kept `apart`, the second gets the subscript b."""
    text = Text(typed, typed, tuple((at, at + 1) for at in range(len(typed))))
    text = _table_rows(text)
    for _first, second in apart:
        text = text.sub(_SHAPE[second], _COMMANDS[second] + _SECOND)
    text = _unicode(text)
    text = _latex(text.sub(r"#.*|(?<![\d\\])(?<!\d )%.*", ""))
    text = text.sub(r"  +", " ").sub(r" ?\n\s*", "\n").sub(r"\*\*", "^").sub(":=", "=")
    text = _subscripts(text, is_latex(typed)).sub(rf"{_SECOND}(?:_([^\W_]+)|(\d+))?", rf"_b\1\2{BREAK}")
    text = _derivatives(text)
    text = text.sub(r"(?<=\d)( [xX] (?=\d)| ?[xX] ?(?=10 ?[-^]))", "*")
    # A PDF gives 5 × 10⁻⁷ as 5 × 10−7.
    text = text.sub(r"(?<=\d) ?\* ?10 ?- ?(?=\d\d?(?!\d))", "*10^-")
    # 2,5.10^-3, and 1 000 000.
    text = text.sub(r"(?<=\d)\.(?=10\^)", "*")
    text = text.sub(
        r"(?<![\w.,^])[1-9]\d{0,2}(?: \d{3})+(?![\d.,]?\d)", lambda found: found[0].replace(" ", "")
    )
    # A point between symbols is a product: β.S.I.
    return text.sub(rf"(?<=[\w)\]{BREAK}])\.(?={LETTER}|[(\[])(?![eE][-+]?\d)", "*")
