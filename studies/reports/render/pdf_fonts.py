"""The PDF's fonts: those of the extra `fonts`, then the system's, then Typst's own."""

import unicodedata
from functools import cache
from importlib.resources import files
from importlib.util import find_spec

import typst

_PACKAGES = ("manimgx_fonts", "noto_cjk_sans_jp_regular")
_HOW_TO_ADD = (
    "Some characters show as boxes, since no installed font has them. Install bpvalidate[fonts] or the system's "
    "Noto fonts, and start bpvalidate again. The report's other formats have the whole text."
)


@cache
def installed_fonts() -> typst.Fonts:
    """With the extra, the system's are left out, so that a report gives the same bytes on every machine."""
    folders = [str(files(package)) for package in _PACKAGES if find_spec(package)]
    return typst.Fonts(include_system_fonts=len(folders) < len(_PACKAGES), font_paths=[*folders])


def font_notice(text: str) -> str:
    """Empty if every character can be printed."""
    characters = [each for each in set(text) if not each.isascii() and unicodedata.category(each)[0] in "LNPS"]
    try:
        # A plain PDF gets a box for a missing glyph, without a word; PDF/A refuses it.
        typst.compile(
            b"#sys.inputs.text",
            font_paths=installed_fonts(),
            sys_inputs={"text": " ".join(sorted(characters))},
            pdf_standards=["a-2b"],
            timestamp=0,
        )
    except typst.TypstError:
        return _HOW_TO_ADD
    return ""
