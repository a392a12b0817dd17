"""Which names a run of letters holds: βSI is β·S·I, but bS may be b·S or one name."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from epimodels.model.printed.typography import GREEK, LETTER

_SPELLED = {letter: name for name, letter in GREEK.items()}
_GREEK_NAME = "|".join(sorted(GREEK, key=len, reverse=True))
_GREEK_LETTER = f"[{''.join(_SPELLED)}]"
_SUBSCRIPT = r"(?:_?\d+|_[a-z]+\d*|_[A-Z]+\d*|_" + _GREEK_LETTER + ")"
# A Greek letter, or any letter with a subscript, needs nothing else to show that it is a name.
_EVIDENT = re.compile(f"{_GREEK_LETTER}|{LETTER}{_SUBSCRIPT}")
_ATOM = re.compile(rf"{LETTER}(?:_?\d+|_[^\W_])?")
# A longer run than this is one name, and no more than so many ways to cut one are weighed.
_LONGEST_PRODUCT, _MOST_CUTS = 16, 32
# A run of small letters with this many that mean nothing by themselves is a word, such as "birth". Tuned.
_WORD_LETTERS = 3
_MOST_OPTIONS = 6

Cut = tuple[str, ...]


def spelled(word: str) -> str:
    """As a model file has it: σ_1 is sigma1, and βh is beta_h."""
    word = re.sub(rf"^({_GREEK_LETTER})(?=[A-Za-z])", r"\1_", word)
    return re.sub(r"^([A-Za-z]+)_(?=\d+$)", r"\1", "".join(_SPELLED.get(c, c) for c in word))


def in_greek(name: str) -> str:
    return re.sub(rf"^({_GREEK_NAME})(?=$|\d+$|_[^\W_])", lambda found: GREEK[found[0]], name)


def key(word: str) -> str:
    """The same for each way to write one name: Q_h and Qh."""
    return spelled(word).replace("_", "")


def chunks(word: str) -> list[str]:
    """A Greek letter begins a name, whether it is spelled out or not."""
    name = rf"(?<![a-z_])((?:{_GREEK_NAME})+)(?![a-z])"
    word = re.sub(name, lambda run: re.sub(_GREEK_NAME, lambda found: GREEK[found[0]], run[0]), word)
    return re.split(rf"(?<=[^_])(?={_GREEK_LETTER})", word)


@dataclass
class Vocabulary:
    """What the text itself says of its names. The sets hold keys.

    `declared` names stand on a left side, and `known` ones also include those seen alone. Where a text
    `marks_products` with a sign, a run is likelier one name; where it `marks_subscripts`, a product.
    """

    compartments: set[str]
    declared: set[str]
    marks_products: bool
    marks_subscripts: bool
    latex: bool
    known: set[str] = field(default_factory=set)

    def learn(self, words: Iterable[str]) -> None:
        alone = (c for word in words if key(word) not in self.declared for c in chunks(word))
        self.known |= self.declared | {key(chunk) for chunk in alone if _ATOM.fullmatch(chunk)}

    def _is_evident(self, piece: str) -> bool:
        """Nh is a name where Sh and Ih are compartments, and h is nothing by itself."""
        ending = piece[1:]
        shared = sum(name[1:] == ending for name in self.compartments) > 1
        return bool(_EVIDENT.fullmatch(piece) or (ending and shared and ending not in self.known))

    def readings(self, chunk: str, beside: Collection[str], timed: bool) -> list[Cut]:
        """One if the text settles it, and otherwise the likeliest first.

        `beside` are the keys of what it multiplies. Only a `timed` formula is taken to hold t.
        """
        known = self.known | {"t"} if timed else self.known
        has_value = key(chunk) in self.declared - self.compartments
        if len(chunk) > _LONGEST_PRODUCT or _ATOM.fullmatch(chunk) or has_value:
            return [(chunk,)]
        cuts = self._sound_cuts(chunk, known)
        if cuts:
            new = {cut: sum(key(piece) not in known for piece in cut) for cut in cuts}
            best = sorted((cut for cut in cuts if new[cut] == min(new.values())), key=len, reverse=True)
            return best[:_MOST_OPTIONS] if len(best) > 1 else self._with_lost_subscript(best[0], beside)

        finest = self._finest(chunk, known)
        strange = [piece for piece in finest if key(piece) not in known and not self._is_evident(piece)]
        has_compartment = any(key(piece) in self.compartments for piece in finest)
        is_word = len(strange) >= _WORD_LETTERS and re.match("[A-Za-z][a-z]{3}", chunk)
        if len(finest) == 1 or is_word or (self.marks_products and not has_compartment and not self.latex):
            return [(chunk,)]
        if self.marks_subscripts and (self.latex or (len(strange) == 1 and has_compartment)):
            return [finest]
        # The letters before the first compartment may be one name.
        first = next((i for i, piece in enumerate(finest) if key(piece) in self.compartments), 0)
        ends = (max(first, 1), 1 + (finest[0] in _SPELLED), len(finest))
        joined = [("".join(finest[:end]), *finest[end:]) for end in ends]
        return list(dict.fromkeys([finest, *joined]))

    def _sound_cuts(self, chunk: str, known: Collection[str]) -> list[Cut]:
        """Into names that are known or evident. They are found for each ending of the run, shortest first."""
        cuts: dict[int, list[Cut]] = {len(chunk): [()]}
        for start in reversed(range(len(chunk))):
            pieces = {end: chunk[start:end] for end in cuts if cuts[end] and chunk[start].isalpha()}
            sound = [
                e for e, p in pieces.items() if p[-1] != "_" and (key(p) in known or self._is_evident(p))
            ]
            cuts[start] = [(pieces[end], *rest) for end in sound for rest in cuts[end]][:_MOST_CUTS]
        return cuts[0]

    def _finest(self, chunk: str, known: Collection[str]) -> Cut:
        """Into the longest known names, and single letters between them."""
        pieces = []
        while chunk:
            ends = [end for end in range(1, len(chunk)) if chunk[end].isalpha() and chunk[end - 1] != "_"]
            ends.append(len(chunk))
            end = max((end for end in ends if key(chunk[:end]) in known), default=ends[0])
            pieces.append(chunk[:end])
            chunk = chunk[end:]
        return tuple(pieces)

    def _with_lost_subscript(self, cut: Cut, beside: Collection[str]) -> list[Cut]:
        """A PDF gives γ_A A as γAA. A square is seldom written so."""
        if len(cut) < 2 or key(cut[0]) in self.declared or len(cut[0]) > 1 or self.latex:
            return [cut]
        twice = key(cut[1]) in self.compartments and key(cut[1]) in (*map(key, cut[2:]), *beside)
        return [(cut[0] + cut[1], *cut[2:]), cut] if twice else [cut]
