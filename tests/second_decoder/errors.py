"""The two ways in which decoding fails."""


class DamageError(ValueError):
    """The stream breaks a rule of the manual, or a checksum does not match."""


class NotSupportedError(ValueError):
    """The stream may be sound, but it uses something that this decoder leaves out."""


def require(condition: object, fault: str) -> None:
    """Raises DamageError with the text `fault` unless the condition holds."""
    if not condition:
        raise DamageError(fault)
