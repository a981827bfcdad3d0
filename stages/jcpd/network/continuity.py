"""Two rules of a plan depend on the slot before: a new link needs its setup, and a held link must last.

Rows of one pair and kind that follow each other without a gap form a chain, which is one link in time.
"""

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, join, no_rows, row_count, take
from jcpd.network.faults import Faults
from jcpd.network.kinds import pair_keys
from jcpd.network.row_rules import Rule, Verdicts


class ContinuityChecker:
    """This checker takes a plan's blocks in turn, since a chain can go on from one block into the next."""

    def __init__(self, faults: Faults) -> None:
        self._faults, self._network, self._header = faults, faults.network, faults.network.header
        table = self._network.table
        self._has_past = (table["setup_slots"] > 0) | (table["held_states"] > 0)  # by kind
        self._running = self._with_ready(no_rows("plan"))  # the rows that reach the last block's end

    def judge(self, block: Block, verdicts: Verdicts) -> Rows:
        """Blame wrong setups and held links that start late, and return the rows that held links lack."""
        has_past = self._has_past.take(block.rows["link"])
        if self._header.ground_kind.held:
            has_past &= ~self._network.is_certain(block.rows)
        verdicts.blame(np.flatnonzero(~has_past & (block.rows["setup_slots"] != 0)), Rule.SETUP)
        if not self._has_past.any():
            return no_rows("plan")
        header, per_state = self._header, self._header.timing.slots_per_state
        in_block, is_new = np.flatnonzero(has_past), slice(row_count(self._running), None)
        rows = join([self._running, self._with_ready(take(block.rows, in_block))])
        (starts, ends), kinds = self._faults.spans(rows), self._network.table[rows["link"]]
        goes_on, is_followed, first_rows = self._chains(rows, starts, ends)
        rows |= {name: rows[name][first_rows] for name in ("ready", "may_be_sooner")}
        block_end = (block.first_state + block.states) * per_state
        self._running = take(rows, ends == block_end)

        held_slots = kinds["held_states"] * per_state
        is_late = (self._faults.last_turns(starts, held_slots) != starts) & ~goes_on
        is_late &= starts != header.first_state * per_state
        verdicts.blame(in_block[is_late[is_new]], Rule.HELD_LATE)

        due_setup = np.clip(rows["ready"] - starts, 0, rows["slots"])
        due_setup = np.where(rows["may_be_sooner"], rows["setup_slots"].clip(0, due_setup), due_setup)
        # A scheduler may start each state afresh.
        restarts = (rows["slot"] == 0) & (held_slots == 0) & (rows["setup_slots"] == kinds["setup_slots"])
        is_wrong = ((rows["setup_slots"] != due_setup) & ~restarts)[is_new]
        verdicts.blame(in_block[is_wrong], Rule.SETUP, due_setup[is_new][is_wrong])

        ends_early = (self._faults.last_turns(ends, held_slots) != ends) & ~is_followed
        ends_early &= (ends < block_end) & (ends % per_state == 0)
        return take(rows | {"state": ends // per_state, "slot": ends % per_state}, ends_early)

    def _with_ready(self, rows: Rows) -> Rows:
        """Add `ready`, the ShortSlot from which each link would work if its row were the first of its chain.

        A shard hides the rows before its start, so a row there is believed when it shows its setup to be
        over. After a repair a held link may have begun at any time, and then `ready` `may_be_sooner`.
        """
        header, kinds, starts = self._header, self._network.table[rows["link"]], self._faults.spans(rows)[0]
        held_slots, setups = kinds["held_states"] * header.timing.slots_per_state, rows["setup_slots"]
        opens_shard = (rows["state"] == header.first_state) & (rows["slot"] == 0) & (header.first_state > 0)
        began_any_time = opens_shard & (held_slots > 0) & (len(self._faults.moments) > 0)
        began = np.where(began_any_time, starts, self._faults.last_turns(starts, held_slots))
        shows_ready = (opens_shard & (setups == 0)) | (began_any_time & (setups < rows["slots"]))
        shown_ready = starts + setups.clip(0, kinds["setup_slots"])
        ready = np.where(shows_ready, shown_ready, began + kinds["setup_slots"])
        return rows | {"ready": ready, "may_be_sooner": began_any_time & ~shows_ready}

    def _chains(self, rows: Rows, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Return whether each row goes on from another, whether one follows it, and its chain's first."""
        keys = pair_keys(rows, self._network)
        order = np.lexsort((starts, keys))
        joins = (np.diff(keys[order]) == 0) & (starts[order[1:]] <= ends[order[:-1]])
        goes_on, is_followed = np.zeros((2, len(order)), np.bool_)
        goes_on[order[1:]] = is_followed[order[:-1]] = joins
        first_rows = np.empty_like(order)
        first_rows[order] = order[np.maximum.accumulate(np.arange(len(order)) * ~goes_on[order])]
        return goes_on, is_followed, first_rows
