"""This is all that the tools, the studies and the public functions use of the scheduler.

Nothing outside `schedule/` imports any other of its modules, so those can change freely.

To make a plan, call `plan` with an algorithm from `algorithm_of` and parameters from `parameters_for` or
`load_parameters`. To plan the same states many times, keep a `Planner` and the `Candidates` that it
prepares. To choose held links, give a `HeldLinkChooser` an `Outlook`. An `AntennaChooser` gives out the
stations' antennas, and `with_antennas` runs one over a whole topology.
"""

from jcpd.schedule.choices import WITHOUT_PARAMETERS, Algorithm, Matcher, names_weights_file
from jcpd.schedule.custom_weights.function import CustomWeights, WeightsFile
from jcpd.schedule.held.antennas import AntennaChooser
from jcpd.schedule.held.chooser import HeldLayer, HeldLinkChooser, Outlook, in_every_state
from jcpd.schedule.held.sequence import with_antennas
from jcpd.schedule.parameters import DEFAULT_SET, Parameters, ParameterSource, built_in_sets, load_parameters
from jcpd.schedule.planner import Candidates, Planner
from jcpd.schedule.stage import AlgorithmSource, algorithm_of, parameters_for, plan

__all__ = [  # noqa: RUF022
    # Making a plan
    "plan",
    "Matcher",
    # Naming an algorithm
    "Algorithm",
    "AlgorithmSource",
    "CustomWeights",
    "WeightsFile",
    "algorithm_of",
    "names_weights_file",
    # J-CPD's constants
    "DEFAULT_SET",
    "WITHOUT_PARAMETERS",
    "Parameters",
    "ParameterSource",
    "built_in_sets",
    "load_parameters",
    "parameters_for",
    # States that are ready to be planned
    "Planner",
    "Candidates",
    # Held links
    "AntennaChooser",
    "with_antennas",
    "HeldLinkChooser",
    "HeldLayer",
    "Outlook",
    "in_every_state",
]
