"""This package reads plain tables of time and state, which follow no specification."""
