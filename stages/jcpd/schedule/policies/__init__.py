"""How links are weighed. A new policy is a module here, a name in `choices`, and a branch in `dispatch`."""
