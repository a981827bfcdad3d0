"""Custom weights run the slot process and the matcher with a user's Python function as the policy."""
