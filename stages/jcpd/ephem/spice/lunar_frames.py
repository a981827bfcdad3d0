"""This module turns the Moon by NAIF's lunar kernels: a binary PCK of its librations, and a frame kernel."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import spiceypy

from jcpd.ephem.spice.pool import LUNAR_KERNELS, is_plain_spk, loaded
from jcpd.errors import JcpdError, warn
from jcpd.network.dataset import Array

_FRAME_NUMBERS = range(31_000, 31_100)


class LunarFrames:
    """These are MOON_ME and MOON_PA as a scenario's kernels define them. They are read at first use."""

    def __init__(self, kernels: Sequence[Path]) -> None:
        self._kernels = [path for path in kernels if not is_plain_spk(path)]

    def defines(self, axes: str) -> bool:
        """Tell whether the kernels give the rotation to `axes`."""
        return axes in ("MOON_ME", "MOON_PA") and axes in self._spice_names

    def rotation(self, axes: str, tdb_s: Array) -> tuple[Array, Array]:
        """Return the matrices whose rows are `axes`, and their angular velocity in rad/s on ICRF axes."""
        transforms = np.empty((len(tdb_s), 6, 6))
        with loaded(self._kernels, "'kernels'"):
            try:
                for row, moment_s in enumerate(tdb_s.tolist()):
                    transforms[row] = spiceypy.sxform("J2000", self._spice_names[axes], moment_s)
            except spiceypy.exceptions.SpiceFRAMEDATANOTFOUND:
                raise JcpdError(
                    f"the lunar PCK under 'kernels' has no data for {axes} at {spiceypy.etcal(moment_s)} "
                    "TDB; give the PCK that belongs to the frame kernel and covers that time"
                ) from None
        matrices, rates = transforms[:, :3, :3], transforms[:, 3:, :3]
        cross_product_matrices = rates.swapaxes(1, 2) @ matrices
        return matrices, cross_product_matrices[:, [2, 0, 1], [1, 2, 0]]

    @cached_property
    def _spice_names(self) -> dict[str, str]:
        """Return the kernels' name for each frame, such as MOON_PA_DE440. Warn if one kernel is missing."""
        with loaded(self._kernels, "'kernels'"):
            frames = sorted(map(spiceypy.frmnam, spiceypy.kplfrm(-1)))
            pcks = [spiceypy.kdata(at, "PCK")[0] for at in range(spiceypy.ktotal("PCK"))]
            has_pck = any(number in _FRAME_NUMBERS for pck in pcks for number in _frames_in(pck))
        # The frame kernel's own alias holds. Without one, the latest realisation does.
        names = {
            axes: axes if axes in frames else name
            for axes in ("MOON_ME", "MOON_PA")
            for name in frames
            if name == axes or name.startswith(f"{axes}_DE")
        }
        if bool(names) != has_pck:
            warn(
                f"'kernels' has no lunar {'binary PCK' if names else 'frame kernel'}, so the Moon turns by "
                f"the IAU's series; give both of {LUNAR_KERNELS}"
            )
        return names if has_pck else {}


def _frames_in(pck: str) -> list[int]:
    numbers = spiceypy.cell_int(1_000)
    spiceypy.pckfrm(pck, numbers)
    return list(numbers)
