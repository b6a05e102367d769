"""How shafts turn: angle from a tacho, resolver or speed, the orders of a gear train, and backlash."""

from features.rotation.angles import resolver_angle, tacho_angle
from features.rotation.backlash import Backlash, estimate_backlash
from features.rotation.kinematics import (
    Kinematics,
    Pair,
    Planetary,
    RotatingPart,
    bearing_frequencies,
    planetary_frequencies,
    train_kinematics,
)
from features.rotation.tracks import (
    LEAST_TURNS,
    MOST_MENDED,
    SLOWEST_SHARE,
    Track,
    angle_track,
    block_track,
    common_origin,
    flagged_ranges,
    main_direction,
    pulse_times,
    pulse_tracks,
    running_tracks,
    speed_track,
    typical_speed,
    weighted_median,
)

__all__ = [
    "LEAST_TURNS", "MOST_MENDED", "SLOWEST_SHARE", "Backlash", "Kinematics", "Pair", "Planetary",
    "RotatingPart", "Track", "angle_track", "bearing_frequencies", "block_track", "common_origin",
    "estimate_backlash", "flagged_ranges", "main_direction", "planetary_frequencies", "pulse_times",
    "pulse_tracks", "resolver_angle", "running_tracks", "speed_track", "tacho_angle", "train_kinematics",
    "typical_speed", "weighted_median",
]  # fmt: skip
