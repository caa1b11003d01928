"""Text as it arrives from a web page, an e-mail or a chat."""

import re

from dairyplan.model.source import Findings
from dairyplan.model.text import is_fence

_ODD_SPACE = "[\xa0\u2002-\u200a\u202f\u3000]"
# Inside quotes, a space is part of a name.
_SPACES = re.compile(rf"""("(?:\\.|[^"\\\n])*+")|({_ODD_SPACE})|[\u200b\u2060\ufeff]""")


def as_typed(text: str, findings: Findings) -> str:
    """With plain spaces, and without a code fence or what is round it. Lines keep their numbers."""
    if not text.isascii():
        text = _SPACES.sub(lambda match: match[1] or (" " if match[2] else ""), text)
    if "```" not in text and "~~~" not in text:
        return text
    lines = text.split("\n")
    fences = [index for index, line in enumerate(lines) if is_fence(line)]
    if len(fences) > 2:
        message = "a second block of code starts here."
        raise findings.stop(fences[2] + 1, message, "Keep one instance a file.")
    outside = [*fences]
    if len(fences) == 2:
        outside = [*range(fences[0] + 1), *range(fences[1], len(lines))]
    said = [index for index in outside if index not in fences and lines[index].strip()]
    if said:
        findings.note(said[0] + 1, "the text outside the code fence was not read.")
    for index in outside:
        lines[index] = ""
    return "\n".join(lines)
