"""A plan in the forms that other systems take."""
