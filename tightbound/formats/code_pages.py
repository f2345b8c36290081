"""Which Windows code page a text is in.

Statistical detectors need paragraphs, and a table may have one accent. So each code page is asked
whether all that it makes of the bytes is spelled as its languages spell.
"""

import re
from collections.abc import Callable
from contextlib import suppress

_WORD = re.compile(r"[^\W\d_ºªµ²³]+")
# Signs that people type, where they type them. Inside a word, a sign is another page's letter.
_SIGNS = re.compile(
    r"[\xa0–—‘’“”„…€°×·•µ²³ºª®™´№]|(?<![^\W\d])[£¥§©±«¿¡½¼¾]+(?![^\W\d])|(?<!\w)[«¿¡]|»(?!\w)"
)
_WIDE_SIGNS = re.compile("[\u3000-\u303f\uff01-\uff5e·—…“”‘’℃×]")
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøœùúûüÿßšž"
_CENTRAL = "áâäăąćçčďđéëęěíîĺľłńňóôöőŕřśşšţťúüůűýźżžß"
_BALTIC = "āąäčēėęģīįķļņõöšūųüž"
_TURKISH = "âçğıîöşûüi̇"
# Letters of the Western page in places where only Czech or Polish would have their bytes.
_NOT_WESTERN = re.compile(
    r"^[èìù]\w|[ìù]\w|\w[èø]í|(?<![a-z])œ[^iu]|[a-z]œ[^iu]|iê$|[êœ]æ|ñ[^aeiouáéíóú]"
)
# So many different syllables, all among the bytes that Korean uses, are not Chinese by chance.
_SURELY_KOREAN = 12


def likely_code_pages(sample: bytes) -> list[str]:
    """Western European if it fits, since its letters are a part of most other Latin pages."""
    fitting: dict[str, str] = {}
    for page, fits in _PAGES.items():
        with suppress(UnicodeDecodeError):
            text = sample.decode(page)
            if text not in fitting.values() and fits(_SIGNS.sub(" ", text)):
                fitting[page] = text
    if "cp1252" in fitting or (not fitting and _is_mostly_western(sample)):
        return ["cp1252"]
    if len({c for c in fitting.get("cp949", "") if not c.isascii()}) >= _SURELY_KOREAN:
        return ["cp949"]
    return list(fitting)


def _is_mostly_western(sample: bytes) -> bool:
    """An odd name, such as `WelleØ20`, should not cost a Western file its reading."""
    text = _SIGNS.sub(" ", sample.decode("cp1252", "replace"))
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    return _WORD.sub("", text).isascii() and 2 * sum(map(_PAGES["cp1252"], words)) >= len(words)


def _spelled(is_word: Callable[[str], object]) -> Callable[[str], bool]:
    def fits(text: str) -> bool:
        words = [word for word in _WORD.findall(text) if not word.isascii()]
        return _WORD.sub("", text).isascii() and all(
            _has_usual_case(word) and is_word(word.lower()) for word in words
        )

    return fits


def _has_usual_case(word: str) -> bool:
    """Only plain letters are capitals in the middle of a word, as in `testCafé`."""
    inner_capital = any(letter.isupper() and not letter.isascii() for letter in word[1:])
    return not inner_capital or word.replace("ß", "").isupper()


def _latin(accents: str, never: re.Pattern[str] | None = None) -> Callable[[str], bool]:
    word = re.compile(f"(?!.*[^a-z]{{4}})(?=.*[a-z]|.$)[a-z{accents}]+")
    return _spelled(lambda found: word.fullmatch(found) and not (never and never.search(found)))


def _ideographs(page: str, first_bytes: range | set[int]) -> Callable[[str], bool]:
    """Nearly all of everyday text is in the first level of each national standard."""

    def fits(text: str) -> bool:
        codes = [c.encode(page, "replace") for c in _WIDE_SIGNS.sub("", text) if not c.isascii()]
        lowest = 0x40 if page == "cp932" else 0xA1
        usual = sum(len(c) == 2 and c[0] in first_bytes and c[1] >= lowest for c in codes)
        return usual >= 0.9 * len(codes)

    return fits


_PAGES: dict[str, Callable[[str], bool]] = {
    "cp1252": _latin(_WESTERN, _NOT_WESTERN),
    "cp1250": _latin(_CENTRAL, re.compile("^[đţ]|ý[^cm]|[^aeiou]đ")),
    "cp1254": _latin(_TURKISH),
    "cp1257": _latin(_BALTIC),
    "cp1251": _spelled(re.compile("(?![ъыь])(?=.*[аеиоуыэюяёіїєъ]|.{1,4}$)[а-яёіїєґў]+").fullmatch),
    "cp1253": _spelled(re.compile("(?!.*ς.|.*σ$)(?=.*[άέήίόύώ]|.{1,3}$)[ά-ώ]+").fullmatch),
    "cp932": _ideographs("cp932", {0x81, 0x82, 0x83, *range(0x88, 0x99)}),
    "gbk": _ideographs("gbk", range(0xB0, 0xD8)),
    "cp949": _ideographs("cp949", range(0xB0, 0xC9)),
}
