"""What is measured: each parameter's name, its meaning and its unit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """The units in which one recording is measured.

    Examples
    --------
    >>> calibrated = Units(length="cm", per_px=0.5, time="s")
    >>> calibrated.name_of("speed"), calibrated.factor_of("area")
    ('cm/s', 0.25)
    """

    length: str = "px"
    per_px: float = 1.0  # units of length in a pixel
    time: str = "frames"

    def name_of(self, quantity: str) -> str:
        """Return the unit of a quantity. One that no calibration changes, such as `%`, is its own unit."""
        per_time = "s" if self.time == "s" else "frame"
        calibrated = {
            "time": self.time,
            "length": self.length,
            "area": f"{self.length}²",
            "speed": f"{self.length}/{per_time}",
            "rate": f"steps/{per_time}",
        }
        return calibrated.get(quantity, quantity)

    def factor_of(self, quantity: str) -> float:
        """Return the factor that takes a quantity from pixels to these units."""
        powers_of_length = {"length": 1, "speed": 1, "area": 2}
        return self.per_px ** powers_of_length.get(quantity, 0)
