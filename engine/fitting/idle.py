"""A setting that the others make idle is not ignored in silence."""

from engine.fitting.settings import Settings
from engine.market.quote import Message


def idle_warnings(settings: Settings) -> list[Message]:
    """For those that differ from their defaults."""
    idle = [
        name
        for name, field in type(settings).model_fields.items()
        if not settings.applies(name) and getattr(settings, name) != field.default
    ]
    text = f"the other settings make no use of {', '.join(idle)}; leave {'them' if idle[1:] else 'it'} out"
    return [Message("warning", text)] if idle else []
