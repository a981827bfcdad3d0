"""A plan that looks ahead: each state is planned again and again, with the last plan as its future."""
