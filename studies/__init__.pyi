from .arteries.picture import draw_tree
from .arteries.velocity import arrival_times, distance_between, moens_korteweg, pulse_wave_velocity
from .arteries.waves import impedance, separate_waves, transfer_function
from .fitting import fit
from .optimal.solving import optimal_control
from .recordings import Recording, read_recording
from .signals import beats, breaths, per_cycle, settling_time, spectrum
from .sweeps.sensitivity import sensitivity
from .sweeps.sweeping import sweep

__all__ = [
    "Recording",
    "arrival_times",
    "beats",
    "breaths",
    "distance_between",
    "draw_tree",
    "fit",
    "impedance",
    "moens_korteweg",
    "optimal_control",
    "per_cycle",
    "pulse_wave_velocity",
    "read_recording",
    "sensitivity",
    "separate_waves",
    "settling_time",
    "spectrum",
    "sweep",
    "transfer_function",
]
