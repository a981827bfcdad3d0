"""jcpd plans the links of a GNSS constellation joined with Earth-Moon libration point satellites.

The names in `__all__` are the public interface. The modules below this one may change in any release.
"""

from typing import TYPE_CHECKING

from jcpd.errors import JcpdError, JcpdWarning
from jcpd.version import __version__

if TYPE_CHECKING:
    from jcpd.api import (
        bound_plan,
        check_plan,
        make_ephemeris,
        make_plan,
        make_topology,
        measure_plan,
        read_table,
        repair_plan,
        write_table,
    )

__all__ = [
    "JcpdError",
    "JcpdWarning",
    "__version__",
    "bound_plan",
    "check_plan",
    "make_ephemeris",
    "make_plan",
    "make_topology",
    "measure_plan",
    "read_table",
    "repair_plan",
    "write_table",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that a command's `--help` does not wait for numba and pyarrow.
        if name not in __all__:
            raise AttributeError(f"module 'jcpd' has no attribute {name!r}")
        from jcpd import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
