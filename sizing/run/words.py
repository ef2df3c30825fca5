"""Small pieces of sentences."""


def count(number: int, noun: str) -> str:
    """Return a number with its noun.

    >>> count(1, "spec"), count(1200, "evaluation")
    ('1 spec', '1,200 evaluations')
    """
    return f"{number:,} {noun}{'s' * (number != 1)}"
