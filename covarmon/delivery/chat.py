"""Text for chat. A firm's name comes from a file or a vendor, and must not format, link or call anyone.

Services differ in what they render and how it is escaped, and a plain webhook does not say what lies behind it. So
nothing is escaped: each character that could act is replaced by a look-alike, or cut off by an invisible space.
"""

import re

GAP = "\N{ZERO WIDTH SPACE}"
LOOK_ALIKES = {
    "*": "\N{ASTERISK OPERATOR}",
    "`": "'",
    "~": "\N{TILDE OPERATOR}",
    "\\": "\N{REVERSE SOLIDUS OPERATOR}",
    "|": "\N{DIVIDES}",
}
BRACKETS = {"<": "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}", ">": "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}"}
UNDERSCORE_AT_A_WORDS_EDGE = re.compile(r"(?<![^\W_])_|_(?![^\W_])")
PLACES_TO_CUT = re.compile(
    r"""(?<=@)(?=\S)        # @channel, and addresses
    | (?<=\])(?=[(\[:])     # [text](link)
    | (?<=:)(?=//)          # https://
    | (?<=www)(?=\.)
    | (?<=&)(?=\#?\w+;)     # &lt; and &#64;
    | (?<=\{)(?=\{)         # the templates of Teams
    | ^(?=[ ]*[\#>])        # headings and quotations
    """,
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)


def inert(text: str, *, keep_brackets: bool = False) -> str:
    """`keep_brackets` is for a service whose < and > Apprise escapes."""
    replacements = LOOK_ALIKES if keep_brackets else LOOK_ALIKES | BRACKETS
    text = "".join(replacements.get(character, character) for character in text)
    text = UNDERSCORE_AT_A_WORDS_EDGE.sub("\N{FULLWIDTH LOW LINE}", text)
    return PLACES_TO_CUT.sub(GAP, text)


def split_link(message: str) -> tuple[str, str]:
    """The words, and the link to the monitor that ends them, which alone stays live."""
    link = re.search(r"\shttps?://\S+$", message)
    return (message[: link.start()], link[0].strip()) if link else (message, "")


def fitted(words: str, ending: str, limit: int) -> str:
    """At most `limit` characters. The words give way, so that the link at the end survives."""
    room = limit - len(ending)
    if room < len(ending):  # An SMS has room for the news or the link, and the news matters more.
        room, ending = limit, ""
    if len(words) > room:
        words = words[: room - 1].rpartition(" ")[0] + "…"
    return words + ending
