"""Make a figure small enough to stand in the page itself."""

import re
from urllib.parse import quote

_COMMENTS_AND_METADATA = re.compile(r"<\?xml.*?\?>|<!DOCTYPE.*?>|<!--.*?-->|<metadata>.*?</metadata>", re.DOTALL)
_TAG = re.compile(r"\s*(<[^>]+>)")
_EXCESS_DIGITS = re.compile(r"(?<=\d\.\d\d)\d+")
_UNUSED = re.compile(r' id="[a-zA-Z0-9.]+(?:_[a-z]+)*_\d+"| transform="rotate\(-?0 [^"]*"')
_STYLE = re.compile(r' style="([^"]*)"')


def as_address(svg: bytes) -> str:
    """A data address with the same drawing, to a hundredth of a point. Text between the tags is left alone."""
    classes: dict[str, str] = {}

    def as_class(style: re.Match[str]) -> str:
        name = classes.setdefault(style[1], f"s{len(classes)}")
        return f' class="{name}"'

    def compact(found: re.Match[str]) -> str:
        tag = _EXCESS_DIGITS.sub("", found[1]) if "transform=" not in found[1] else found[1]
        tag = _UNUSED.sub("", " ".join(tag.split()))
        tag = _STYLE.sub(as_class, tag)
        return tag.replace('"', "'")

    drawing = _TAG.sub(compact, _COMMENTS_AND_METADATA.sub("", svg.decode()))
    rules = "".join(f".{name}{{{style}}}" for style, name in classes.items())
    drawing = drawing.replace("</svg>", f"<style>{rules}</style></svg>")
    # The page has the address between double quotes, and a `<` there would read like markup.
    return "data:image/svg+xml," + quote(drawing, safe=" '=/:;,()!*{}+")
