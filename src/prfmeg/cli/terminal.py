"""Text for a terminal or a comment."""


def printable(text: object) -> str:
    """Escape line breaks and control characters, which a file's name may hold."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def counted(number: int, noun: str) -> str:
    """Return "1 run" or "2 runs"."""
    return f"{number} {noun}{'s' * (number != 1)}"
