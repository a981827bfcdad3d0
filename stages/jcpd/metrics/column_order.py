"""Scripts may rely on the order of the columns, so it is fixed here for the keys that have been released.

A new metric need not be listed. It comes after these, in the order of the catalogue.
"""

from jcpd.network.kinds import Network

_NODE_KEYS = """
    nodes states present need links satisfaction ranging ranging_met partners anchor_share
    delay delay_p95 delay_max utilisation pdop_median pdop_p95 pdop_singular
    wait_s missing_links grounded hops retargetings four_partners pdop latency_s latency_p95_s undelivered
"""
_PLAN_KEYS = """
    links_lp_user links_gnss_user links_lp_lp links_gnss_gnss links_lp_gnss
    satisfaction ranging_gnss ranging_lp ranging_met_gnss ranging_met_lp
    delay_gnss delay_lp delay_max_gnss delay_max_lp delay_p95_gnss delay_p95_lp
    partners_gnss partners_lp utilisation_gnss utilisation_lp utilisation_user fairness_users
    pdop_median_gnss pdop_median_lp pdop_p95_gnss pdop_p95_lp pdop_singular_gnss pdop_singular_lp
    pdop_median_user pdop_p95_user pdop_singular_user
    wait_s missing_user_links missing_ranging_links grounded_gnss grounded_lp hops_gnss hops_lp
    partners_user four_partners_user retargetings
"""
_LATENCY_KEYS = """
    latency_gnss_s latency_lp_s latency_user_s latency_p95_gnss_s latency_p95_lp_s latency_p95_user_s
    undelivered_gnss undelivered_lp undelivered_user
"""


def order_for_nodes() -> list[str]:
    """Return the keys of the rows of groups, nodes and node-states. No table has them all."""
    return _NODE_KEYS.split()


def order_for_plans(network: Network) -> list[str]:
    """Return the keys of the rows of plans and states. A table may lack some."""
    kinds = [kind.name for kind in network.header.space_kinds]
    return [
        *_PLAN_KEYS.split(),
        *(f"{key}_kind_{kind}" for kind in kinds for key in ("links", "retargetings")),
        *(f"kept_kind_{kind}" for kind in kinds),
        *(f"utilisation_terminal_{terminal}" for terminal in network.terminals),
        *_LATENCY_KEYS.split(),
    ]
