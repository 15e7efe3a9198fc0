"""How long a plan takes to reach the simulated vans. In a fast replay they drive a long way in that time."""

_MARGIN_SECONDS = 0.015
_FIRST_GUESS_SECONDS = 0.05
_LONGEST_SECONDS = 0.5  # any longer was an outage, which says nothing about the next plan
_FADING = 0.95  # for each plan


class Delivery:
    """Follows the slowest recent plan: guessing high costs a little freedom, guessing low makes stops late."""

    def __init__(self) -> None:
        self._peak = _FIRST_GUESS_SECONDS

    @property
    def seconds(self) -> float:
        return _MARGIN_SECONDS + 1.25 * self._peak

    def learn(self, seconds: float) -> None:
        self._peak = max(self._peak * _FADING, min(seconds, _LONGEST_SECONDS))
