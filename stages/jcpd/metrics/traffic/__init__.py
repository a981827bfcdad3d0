"""This package sends the nodes' data over a plan, as a fluid that satellites store and forward.

It steps through the ShortSlots twice. `prospects.py` goes backwards, and finds how soon each node can reach
the ground and how much more it could send there. `routing.py` goes forwards, and moves data by those two
figures, between the buffers of `queues.py`. `simulation.py` leads both through the plan a window at a time.
"""
