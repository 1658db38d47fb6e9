"""What people do with a Model."""

from typing import TYPE_CHECKING

from ..equations.exports import on_first_use

# Each public name, and its module. That is imported on first use, so the command line starts quickly.
_HOMES: dict[str, str] = {
    "Recording": "recordings",
    "arrival_times": "arteries.velocity",
    "beats": "signals",
    "breaths": "signals",
    "distance_between": "arteries.velocity",
    "draw_tree": "arteries.picture",
    "fit": "fitting",
    "impedance": "arteries.waves",
    "moens_korteweg": "arteries.velocity",
    "optimal_control": "optimal.solving",
    "per_cycle": "signals",
    "pulse_wave_velocity": "arteries.velocity",
    "read_recording": "recordings",
    "sensitivity": "sweeps.sensitivity",
    "separate_waves": "arteries.waves",
    "settling_time": "signals",
    "spectrum": "signals",
    "sweep": "sweeps.sweeping",
    "transfer_function": "arteries.waves",
}

if TYPE_CHECKING:
    # The same names for type checkers and editors, as `from .module import name as name`.
    from .arteries.picture import draw_tree as draw_tree
    from .arteries.velocity import arrival_times as arrival_times
    from .arteries.velocity import distance_between as distance_between
    from .arteries.velocity import moens_korteweg as moens_korteweg
    from .arteries.velocity import pulse_wave_velocity as pulse_wave_velocity
    from .arteries.waves import impedance as impedance
    from .arteries.waves import separate_waves as separate_waves
    from .arteries.waves import transfer_function as transfer_function
    from .fitting import fit as fit
    from .optimal.solving import optimal_control as optimal_control
    from .recordings import Recording as Recording
    from .recordings import read_recording as read_recording
    from .signals import beats as beats
    from .signals import breaths as breaths
    from .signals import per_cycle as per_cycle
    from .signals import settling_time as settling_time
    from .signals import spectrum as spectrum
    from .sweeps.sensitivity import sensitivity as sensitivity
    from .sweeps.sweeping import sweep as sweep
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = on_first_use(globals(), _HOMES)
