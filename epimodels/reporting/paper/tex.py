"""A document as one LaTeX file, in ASCII, that pdflatex compiles with nothing beside it."""

import re
import textwrap
import unicodedata
from string import Template

from epimodels.reporting.paper.blocks import (
    Block,
    Curve,
    Document,
    Heading,
    Maths,
    Paragraph,
    Plot,
    Table,
    breakable,
)
from epimodels.reporting.paper.maths import SYMBOLS

_FRAME = Template(r"""% $footer
\documentclass[10pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,array,booktabs,longtable,graphicx,tikz}
\usepackage[margin=20mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\setlength{\LTleft}{0pt}
\raggedright
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{\dimexpr #1\linewidth-2\tabcolsep}}
\newcolumntype{R}[1]{>{\raggedleft\arraybackslash}p{\dimexpr #1\linewidth-2\tabcolsep}}
% A line of formulas may break between its parts. A part that is wider than the line is shrunk to fit.
\newenvironment{formulas}{\par\leftskip=1.5em\lineskiplimit=6pt\lineskip=6pt}{\par}
\newsavebox{\partbox}
\newcommand{\fit}[1]{\sbox{\partbox}{$$\displaystyle #1$$}%
  \ifdim\wd\partbox>0.9\linewidth\resizebox{0.9\linewidth}{!}{\usebox{\partbox}}\else\usebox{\partbox}\fi
  \allowbreak}

\begin{document}
\textsc{$kind}

{\LARGE $title\par}
$byline

$body

\end{document}
""")
_SPECIAL = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "`": r"\textasciigrave{}", '"': r"\textquotedbl{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "–": "--", "—": "---", "“": "``", "”": "''", "‘": "`", "’": "'", "…": r"\dots{}", "′": "$'$",
    "·": r"$\cdot$", "•": r"\textbullet{}", "°": r"\textdegree{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}",
    "æ": r"\ae{}", "ł": r"\l{}", "\N{ZERO WIDTH SPACE}": r"\allowbreak{}",
}  # fmt: skip
_COMMANDS = {character: command for command, character in SYMBOLS.items()} | {"ς": r"\varsigma", "ο": "o"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c\u0327", "`'^~=u.\"rvc", strict=True)
)
_PLOT_CENTIMETRES = 13.5


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii() and character.isprintable():
        return character
    if character in _COMMANDS:
        return f"${_COMMANDS[character]}$"
    plain = unicodedata.normalize("NFKD", character)
    if plain[0].isascii() and plain[1:] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1:]]}{{{plain[0]}}}"
    if plain != character:
        form = unicodedata.decomposition(character).partition(" ")[0]
        command = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}.get(form, "")
        return f"{command}{{{''.join(map(_character, plain))}}}"
    # pdflatex has no font for it.
    return f"{{[}}U+{ord(character):04X}{{]}}"


def escaped(text: str) -> str:
    """As text, with no pair of marks joined into another, as -- would be."""
    parts = re.split(r"(?<=([-,']))(?=\1)", breakable(text))[::2]
    return "{}".join("".join(map(_character, part)) for part in parts)


def _maths(block: Maths) -> str:
    def piece(latex: str, first: bool) -> str:
        # A name of several letters may hold Greek ones.
        latex = re.sub(r"[^\0-\x7f]", lambda found: f"{{{_COMMANDS.get(found[0], '?')}}}", latex)
        return rf"\fit{{{'' if first or block.apart else '{}'}{latex}}}"

    gap, indent = ("\\hspace{2em}%\n", "") if block.apart else ("%\n  ", r"\hangindent=2em ")
    lines = (indent + gap.join(piece(p, not i) for i, p in enumerate(line)) for line in block.lines)
    return "\\begin{formulas}\n" + "\\par\n".join(lines) + "\n\\end{formulas}"


def _table(block: Table) -> str:
    columns = "".join(
        f"{'R' if numeric else 'L'}{{{width}}}"
        for width, numeric in zip(block.widths, block.numeric, strict=True)
    )
    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in block.rows)
    lines = [
        rf"{{\footnotesize\begin{{longtable}}{{{columns}}}",
        rf"\toprule {header} \midrule \endhead",
        *rows,
    ]
    return "\n".join([*lines, r"\bottomrule \end{longtable}}"])


def _pen(curve: Curve) -> str:
    red, green, blue = bytes.fromhex(curve.colour[1:])
    colour = f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"
    return f"[{colour},{'fill' if curve.fill else 'dashed,thick' if curve.dashed else 'thick'}]"


def _plot(block: Plot) -> str:
    lines = [
        r"\begin{minipage}{\linewidth}\small\raggedright",
        rf"\begin{{tikzpicture}}[x={_PLOT_CENTIMETRES}cm,y={block.height}cm,line join=round]",
        *(
            rf"\draw[black!15] ({x},1) -- ({x},0) node[below,black] {{{escaped(t)}}};"
            for x, t in block.x_ticks
        ),
        *(
            rf"\draw[black!15] (1,{y}) -- (0,{y}) node[left,black] {{{escaped(t)}}};"
            for y, t in block.y_ticks
        ),
        r"\draw (0,1) -- (0,0) -- (1,0);",
        rf"\node[below=14pt,text width=12cm,align=center] at (0.5,0) {{{escaped(block.x_title)}}};",
        rf"\node[rotate=90] at (-0.15,0.5) {{{escaped(block.y_title)}}};",
    ]
    for curve in block.curves:
        points = "\n  ".join(textwrap.wrap(" ".join(f"({x},{y})" for x, y in curve.points), 100))
        lines.append(rf"\draw{_pen(curve)} plot coordinates {{{points}}};")
    lines.append("\\end{tikzpicture}\n")
    for name, curve in {curve.name: curve for curve in block.curves if curve.name}.items():
        lines.append(rf"\tikz[baseline=-0.6ex]\draw{_pen(curve)} (0,0) -- (0.5,0);~{escaped(name)}\quad")
    return "\n".join([*lines, "", rf"\textit{{{escaped(block.caption)}}}", r"\end{minipage}\medskip"])


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return rf"\{'sub' * (level - 1)}section{{{escaped(text)}}}"
        case Paragraph(text, warning):
            return rf"\begin{{quote}}{escaped(text)}\end{{quote}}" if warning else escaped(text)
        case Maths():
            return _maths(block)
        case Table():
            return _table(block)
    return _plot(block)


def to_tex(document: Document) -> str:
    texts = {name: escaped(getattr(document, name)) for name in ("title", "byline", "kind", "footer")}
    return _FRAME.substitute(texts, body="\n\n".join(map(_block, document.blocks)))
