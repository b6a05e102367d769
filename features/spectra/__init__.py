"""Signals against shaft angle: resampling, synchronous averages and order spectra."""

from features.spectra.averaging import (
    Average,
    Run,
    alignment,
    average_runs,
    local_floor,
    run_spectrum,
)
from features.spectra.mesh import (
    CLEAR_LINE,
    MESH_HARMONICS,
    is_second_harmonic,
    mesh_lines,
    refine_track,
    shaft_speed,
)
from features.spectra.order_tracking import angular_resample, order_spectrum, synchronous_average
from features.spectra.windows import (
    CELLS,
    TOP_ORDER,
    FaultOrders,
    Move,
    delayed,
    fault_orders,
    pair_orders,
    period_average,
    resample_move,
    scan,
    trial_positions,
    unwrap,
    window_spectra,
)

__all__ = [
    "CELLS", "CLEAR_LINE", "MESH_HARMONICS", "TOP_ORDER", "Average", "FaultOrders", "Move", "Run",
    "alignment", "angular_resample", "average_runs", "delayed", "fault_orders", "is_second_harmonic",
    "local_floor", "mesh_lines", "order_spectrum", "pair_orders", "period_average", "refine_track",
    "resample_move", "run_spectrum", "scan", "shaft_speed", "synchronous_average", "trial_positions",
    "unwrap", "window_spectra",
]  # fmt: skip
