"""What a study declares about one part of the basket."""

from cpicast.models.specs import SeriesSpec


class ComponentSpec(SeriesSpec):
    weight: str | float | None = None
    """The id of an annual series of basket weights in per cent, or one weight for all years."""
    parent: str | None = None
    """The component that this one is a part of. Without it, it is a part of the headline."""
