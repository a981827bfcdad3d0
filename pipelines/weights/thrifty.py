"""These weights are J-CPD's, without the links that release no energy.

jcpd-schedule topology.arrow --algo pipelines/weights/thrifty.py

J-CPD fills a free terminal even with a link that neither ranges nor carries telemetry. That costs power, and
since long slots are matched first, such a link can shut out many short ones that would have counted.
"""

from typing import Any

import numpy as np


def weights(links: Any) -> Any:
    released = links.communication + links.ranging + links.service
    is_useful = (released > 0) | (links.b_role == "user")  # every link counts for a user
    return np.where(is_useful, released - links.exclusion, -1)
