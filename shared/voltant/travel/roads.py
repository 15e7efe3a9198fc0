"""What some kinds of travel offer beyond time and distance. Each function takes any travel."""

from typing import Protocol, runtime_checkable

from voltant.model.problem import Place, Travel

Shape = list[tuple[float, float]]  # (longitude, latitude)


@runtime_checkable
class _Estimating(Protocol):
    def is_estimate(self, origin: Place, destination: Place) -> bool: ...


@runtime_checkable
class _Remote(Protocol):
    def fetch_in_background(self) -> None: ...
    def refresh(self) -> bool: ...
    def shape(self, origin: Place, destination: Place) -> Shape | None: ...


def fetch_in_background(travel: Travel) -> None:
    """From now on never wait for a server: a leg not yet known is estimated, and fetched on a thread."""
    if isinstance(travel, _Remote):
        travel.fetch_in_background()


def refresh(travel: Travel) -> bool:
    """Adopt what has been fetched in the background, and say whether any estimate was replaced.

    Answers change only here, so a search and its evaluator agree between two calls.
    """
    return isinstance(travel, _Remote) and travel.refresh()


def is_estimate(travel: Travel, origin: Place, destination: Place) -> bool:
    """Whether the leg is a straight-line guess that stands in for a road or a matrix cell."""
    return (
        hasattr(travel, "is_estimate") and isinstance(travel, _Estimating) and travel.is_estimate(origin, destination)
    )


def road_shape(travel: Travel, origin: Place, destination: Place) -> Shape:
    """The line that the leg follows: the road where one is known, or else straight."""
    shape = travel.shape(origin, destination) if isinstance(travel, _Remote) else None
    return shape or [(origin.x, origin.y), (destination.x, destination.y)]
